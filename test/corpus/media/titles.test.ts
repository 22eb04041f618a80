import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { M3U8Parser } from 'hls.js';
import { describe, expect, it } from 'vitest';
import { isMaster, parseMaster, parseMedia } from '../../../worker/titles/parse/hls.ts';
import { Tally } from '../../../worker/titles/parse/limits.ts';
import { loadTitle } from '../../../worker/titles/parse/load-title.ts';
import { readPlaylist, rewrite } from '../../../worker/titles/parse/rewrite.ts';
import { paths } from '../../support/manifests.ts';

const root = `${process.env.SNAPSEEK_CORPUS}/media`;
const names = existsSync(root)
  ? readdirSync(root, { recursive: true }).filter((name) => /\.(m3u8|mpd)$/.test(name))
  : [];
const read = (name) => readFileSync(`${root}/${name}`, 'utf8');
const BASE = 'https://corpus.test/';

/** Reads from the corpus folder only: the hosts that these manifests name are never contacted. */
function load(name) {
  const local = (url) => {
    const file = `${root}/${url.replace(BASE, '')}`;
    if (!url.startsWith(BASE) || !existsSync(file)) throw new Error('It refers to files that are not there.');
    return readFileSync(file);
  };
  return loadTitle(BASE + name, {
    text: async (url) => String(local(url)),
    bytes: async (url) => local(url),
    allows: () => true,
  });
}

const ABSENT = 'not there';
/** The segments of each rendition, or why there is no title. */
const EXPECTED = {
  'cmaf/manifest.mpd': [12, 12],
  'cmaf/playlist.m3u8': [12, 12],
  'cmaf/stream_0.m3u8': [12],
  'cmaf/stream_1.m3u8': [12],
  'dash/dash-sidx.mpd': ABSENT,
  'dash/dashByterange.mpd': [40],
  'dash/sample_mpd_live.mpd': 'is live',
  'dash/sample_mpd_segment_template.mpd': 'is live',
  'hls/absoluteUris.m3u8': [4],
  'hls/brightcove.m3u8': ABSENT,
  'hls/byteRange.m3u8': [17],
  'hls/diff-init-key.m3u8': 'is live',
  'hls/discontinuity.m3u8': [9],
  'hls/encrypted.m3u8': 'is live',
  'hls/fmp4.m3u8': [2],
  'hls/llhls.m3u8': 'is live',
  'hls/master-fmp4.m3u8': ABSENT,
  'hls/master1120000.m3u8': [145],
  'hls/media-playlist-with-program-date-time.m3u8': [4],
  'hls/wowza-master.m3u8': ABSENT,
  'hls/wowza-vod-chunklist.m3u8': [522],
};

describe.skipIf(names.length === 0)('the public manifests', () => {
  it('are all listed here', () => expect(names.toSorted()).toEqual(Object.keys(EXPECTED)));

  it.each(Object.entries(EXPECTED))('%s is understood, or refused with the reason', async (name, expected) => {
    if (typeof expected === 'string') await expect(load(name)).rejects.toThrow(expected);
    else expect((await load(name)).renditions.map(({ segments }) => segments.length)).toEqual(expected);
  });

  it.each(Object.keys(EXPECTED))('%s names no origin of ours, and passes unchanged', (name) => {
    expect(rewrite(readPlaylist(read(name), paths), { host: 'https://edge.test', prefix: '' })).toBe(read(name));
  });

  it.each(Object.keys(EXPECTED).filter((name) => name.endsWith('.m3u8')))('%s reads as hls.js reads it', (name) => {
    const [text, url] = [read(name), BASE + name];
    if (isMaster(text)) {
      const ours = parseMaster(text, url, new Tally()).streams.map((stream) => stream.url);
      const theirs = M3U8Parser.parseMasterPlaylist(text, url).levels.map((level) => level.url);
      expect(theirs.length).toBeGreaterThan(0);
      expect(ours).toEqual(expect.arrayContaining(theirs));
      return;
    }
    const { fragments } = M3U8Parser.parseLevelPlaylist(text, url, 0, 'main', 0, null);
    const ours = parseMedia(text, url, new Tally()).segments;
    expect(
      ours.map(({ url, time, range, init }) => [url, time, range ? [range.start, range.end] : [], init?.url]),
    ).toEqual(
      fragments.map((theirs) => [
        theirs.url,
        expect.closeTo(theirs.start, 3),
        theirs.byteRange,
        theirs.initSegment?.url,
      ]),
    );
  });

  it('describe one stream alike in HLS and DASH', async () => {
    const [hls, dash] = await Promise.all([load('cmaf/playlist.m3u8'), load('cmaf/manifest.mpd')]);
    for (const kind of ['video', 'audio']) {
      const segments = (title) => title.renditions.find((rendition) => rendition.kind === kind).segments;
      expect(segments(hls).map(({ url, time }) => [url, time])).toEqual(
        segments(dash).map(({ url, time }) => [url, expect.closeTo(time, 2)]),
      );
    }
  });
});
