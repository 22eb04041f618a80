import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { MiB } from '../../worker/common/units.ts';
import { eventually } from '../support/edge.ts';
import {
  breaksAt,
  expectBytes,
  expectRange,
  expectVisibleFailure,
  expectWhole,
  IN_A_GAP,
  STATES,
  useField,
} from '../support/field.ts';

const { origin, other, edge, get, fileIn } = await useField({
  allowOther: true,
  vars: { IGNORE_VARY: 'User-Agent', STRIP_QUERY: 'utm_*,fbclid' },
});

const START = { range: 'bytes=0-999' };
const HIT = 'Snapseek; hit';
const statusOf = ({ headers }) => headers['cache-status'];
const refusalOf = async ({ path }) => (await (await edge.admin('warm', { src: path }, 'POST')).json()).error;

describe.each(STATES)('%s', (state) => {
  test('an origin that wants a User-Agent gets one, from the Ledger and for a viewer who has none', async () => {
    const script = ({ headers }) => (headers['user-agent'] && headers.accept ? undefined : { status: 403 });
    const file = origin.add({ script });
    if (state === 'warm') await edge.warm(file.path);
    expectWhole(await get(file), file);
  });

  test.each(['utf-8', 'aws-chunked', 'none'])('"Content-Encoding: %s" is no coding', async (label) => {
    const file = await fileIn(state, { headers: { 'content-encoding': label } });
    expectRange(await get(file, { range: `bytes=${IN_A_GAP}-` }), file, IN_A_GAP);
  });

  describe('replies stop being cut when the validator is', () => {
    let replies = 0;
    test.each([
      ['a date of now', () => ({ etag: null, 'last-modified': new Date().toUTCString() })],
      ['a new ETag each time', () => ({ etag: `"${++replies}"` })],
      ['a weak one, new each time', () => ({ etag: `W/"${++replies}"` })],
      ['that of each of two servers in turn', () => ({ etag: `"server-${++replies % 2}"` })],
    ])('%s', async (_, validator) => {
      // Short replies make the edge join several of them.
      const script = ({ range }) => ({
        headers: validator(),
        send: range && { ...range, end: Math.min(range.end, range.start + MiB) },
      });
      const file = await fileIn(state, { script });
      // A copy from the time when the validator was steady cannot be joined to what comes now.
      if (state === 'warm') expectVisibleFailure(await get(file), file.slice());
      expectWhole(await get(file), file);
      await eventually(() => refusalOf(file)).toMatch(/unsteady-validator.*(ETag|Last-Modified)/);
      expectRange(await get(file, { range: `bytes=${IN_A_GAP}-` }), file, IN_A_GAP);
      expectWhole(await get(file, { range: 'bytes=5-', 'if-range': '"old"' }), file);
    });
  });
});

test('a validator that varies never lets two versions be joined', async () => {
  let replies = 0;
  const file = origin.add({
    script(request) {
      if (request.range?.start > 0 && replies < 1000) {
        file.replace({});
        replies = 1000;
      }
      return { ...breaksAt(IN_A_GAP, () => undefined)(request), headers: { etag: `"${++replies}"` } };
    },
  });
  const old = file.slice();
  expectVisibleFailure(await get(file), old);
});

test('a validator that changes again and again over the same bytes ends the caching', async () => {
  const file = await fileIn('warm');
  const noticed = async (etag) => {
    file.headers.etag = etag;
    expectRange(await get(file, { range: `bytes=${IN_A_GAP}-` }), file, IN_A_GAP);
    await edge.settled();
  };
  await noticed('"b"');
  await edge.warm(file.path);
  await noticed('"c"');
  expect(await refusalOf(file)).toMatch(/unsteady-validator/);
});

test('a playlist that is stored gzipped is cached', async () => {
  const segments = [0, 1].map((at) => origin.add({ path: `/zipped/${at}.ts`, size: 10_000 }));
  const text = `#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n0.ts\n#EXTINF:4,\n1.ts\n#EXT-X-ENDLIST\n`;
  const headers = { 'content-encoding': 'gzip', 'content-type': 'application/vnd.apple.mpegurl' };
  const playlist = origin.add({ path: '/zipped/index.m3u8', bytes: gzipSync(text), headers });
  expect((await get(playlist)).body.toString()).toBe(text);
  await edge.warm(playlist.path);
  const reply = await get(playlist);
  expect([reply.body.toString(), statusOf(reply)]).toEqual([text, HIT]);
  await eventually(async () => statusOf(await get(segments[0]))).toBe(HIT);
});

test('a body that is not the gzip that it claims to be is named as such', async () => {
  const reply = await get(origin.add({ headers: { 'content-encoding': 'gzip' } }), START);
  expect([reply.status, JSON.parse(reply.body).cause]).toEqual([502, 'origin-encoded']);
});

test('a check renews a lifetime that had nearly run out in the CDN behind', async () => {
  const file = await fileIn('warm', { headers: { 'cache-control': 'max-age=3600', age: '3600' } });
  file.headers.age = '0';
  for (let request = 0; request < 5; request++) expect(statusOf(await get(file, START))).toBe(HIT);
  expect(file.requests).toHaveLength(1);
  await eventually(async () => Number((await get(file, START)).headers.age)).toBeLessThan(600);
});

test('a Vary that is listed in IGNORE_VARY does not stop caching, and any other does', async () => {
  await fileIn('warm', { headers: { vary: 'user-agent, Accept-Encoding' } });
  expect(await refusalOf(origin.add({ headers: { vary: 'User-Agent, Cookie' } }))).toContain('"Vary: Cookie"');
});

test('parameters in STRIP_QUERY never reach the origin, and cost no wait for it', async () => {
  const file = await fileIn('warm');
  for (const query of ['utm_source=a', 'utm_source=b&fbclid=c']) {
    expect(statusOf(await get({ path: `${file.path}?${query}` }, START))).toBe(HIT);
  }
  expect(file.requests).toEqual([]);
  expectWhole(await get({ path: `${file.path}?utm_id=1&v=2` }), file);
  expect(new Set(file.requests.map(({ url }) => url))).toEqual(new Set([`${file.path}?v=2`]));
});

describe.each([
  ['index.m3u8', '#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n1.ts\n#EXT-X-ENDLIST\n'],
  [
    'index.mpd',
    `<MPD mediaPresentationDuration="PT4S"><Period><AdaptationSet><Representation id="v" bandwidth="10000">
      <SegmentTemplate media="$Number$.ts" duration="4"/></Representation></AdaptationSet></Period></MPD>`,
  ],
])('%s plays when it redirects to an allowed host', (name, text) => {
  test.each([
    ['alone', [name], false],
    ['with its segments', [name, '1.ts'], true],
  ])('%s', async (_, redirected, isCached) => {
    const [front, back] = ['front', 'back'].map((side) => `/${side}-${crypto.randomUUID()}/`);
    other.add({ path: back + name, bytes: Buffer.from(text) });
    const segment = other.add({ path: `${back}1.ts`, size: 5000 });
    for (const file of redirected) {
      origin.add({
        path: front + file,
        script: () => ({ status: 302, headers: { location: other.url + back + file } }),
      });
    }
    for (const state of STATES) {
      if (state === 'warm')
        expect((await edge.admin('warm', { src: front + name, wait: '1' }, 'POST')).ok).toBe(isCached);
      const playlist = await fetch(edge.url + front + name);
      expect([await playlist.text(), playlist.redirected]).toEqual([text, !isCached]);
      expectBytes(Buffer.from(await (await fetch(new URL('1.ts', playlist.url))).arrayBuffer()), segment.slice());
    }
  });
});
