import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { readPlaylist, rewrite } from '../../../../worker/titles/parse/rewrite.ts';
import { PlaylistError } from '../../../../worker/titles/parse/title.ts';
import { ladder, mpd, paths, planOf, playlist, titleOf, videoSet, vod } from '../../../support/manifests.ts';

const period = (inside) => `<Period>${videoSet(inside)}</Period>`;
const timeline = (runs, media = '$Time$') =>
  period(`<SegmentTemplate media="${media}"><SegmentTimeline>${runs}</SegmentTimeline></SegmentTemplate>`);

it.each([
  ['larger than 4 MiB', () => vod('#'.repeat(4 * 2 ** 20))],
  ['more than 60000 segments', () => vod('#EXTINF:0,\na\n'.repeat(60_001))],
  ['more than 60000 segments', () => mpd(timeline('<S d="1" r="99999999999999999999"/>'))],
  ['more than 60000 segments', () => mpd(period('<SegmentTemplate media="a" duration="1" timescale="1000000000"/>'))],
  ['total more than 16 MB', () => mpd(timeline('<S d="1" r="9999"/>', 'a'.repeat(4000)))],
  [
    'longer than 4096',
    () => vod(`#EXT-X-DEFINE:NAME="a",VALUE="${'a'.repeat(4000)}"`, '#EXTINF:1,', '{$a}'.repeat(1000)),
  ],
  ['more than 100 renditions', () => playlist(...Array.from({ length: 101 }, (_, at) => `#EXT-X-STREAM-INF:\n${at}`))],
  ['nests more than 32 deep', () => mpd('<a>'.repeat(500_000))],
  ['more than 80000 elements', () => mpd('<a/>'.repeat(500_000))],
  ['more than 200 periods', () => mpd('<Period/>'.repeat(201))],
])('refuses a manifest: %s', async (reason, make) => {
  await expect(titleOf({ '/a': make() })).rejects.toThrow(reason);
});

it('does not expand declared entities', async () => {
  const text = `<!DOCTYPE MPD [<!ENTITY a "expanded">]>${mpd(period('<BaseURL>&a;</BaseURL>'))}`;
  expect((await titleOf({ '/a': text })).renditions[0].segments[0].url).toBe('/&a;');
});

const SAMPLES = [
  ...Object.values(ladder(3)),
  vod(
    '#EXT-X-KEY:METHOD=AES-128,URI="/base/k"',
    '#EXTINF:2,\n#EXT-X-BYTERANGE:9@1\nhttps://origin.test/base/a',
    '#EXTINF:2,\n#EXT-X-BYTERANGE:9\na',
  ),
  mpd(
    `<BaseURL>https://origin.test/base/</BaseURL>${timeline('<S t="0" d="2" r="2"/><S d="1" r="-1"/>', '/$Number%02d$')}`,
  ),
  mpd(
    period(
      '<SegmentList duration="5"><Initialization range="0-9"/><SegmentURL media="a" mediaRange="10-19"/><SegmentURL/></SegmentList>',
    ),
  ),
  mpd(
    `<Period duration="PT4S">${videoSet('<SegmentTemplate duration="2" media="$Number$"/>')}</Period>${timeline('<S d="3" r="1"/>')}`,
  ),
];
const SCRAPS = [
  '',
  '"',
  '<',
  '>',
  '/',
  '\n',
  '\r',
  '$',
  '-',
  '0',
  '9',
  '.',
  '1e999',
  '99999999999',
  '&#0;',
  '//',
  '\\',
  '%',
  '{$',
  '\ud800',
];

it('answers a damaged manifest with a sound title or a PlaylistError', async () => {
  const edit = fc.tuple(fc.nat(), fc.nat(6), fc.constantFrom(...SCRAPS));
  let understood = 0;
  const property = fc.asyncProperty(
    fc.constantFrom(...SAMPLES),
    fc.array(edit, { maxLength: 3 }),
    async (sample, edits) => {
      const text = edits.reduce((text, [place, length, scrap]) => {
        const at = place % text.length;
        return text.slice(0, at) + scrap + text.slice(at + length);
      }, sample);
      try {
        const manifest = readPlaylist(text, paths);
        const signed = rewrite(manifest, { host: '', prefix: '\0' });
        expect(signed.replaceAll('\0', '').length).toBeLessThanOrEqual(text.length);
        const others = ladder(3);
        const title = await titleOf({ '/t/fuzzed': text, ...others });
        const { times, offsets, size } = planOf(
          title,
          title.renditions.map(({ id }) => id),
        ).index;
        for (const column of [times, [...offsets, size]]) {
          expect(column.every((value, at) => Number.isFinite(value) && value > (column[at - 1] ?? -1))).toBe(true);
        }
        understood++;
      } catch (error) {
        if (!(error instanceof PlaylistError) && !error.message.startsWith('No file')) throw error;
      }
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 3000 });
  expect(understood).toBeGreaterThan(500);
});
