import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { examine } from '../../../cli/doctor/examine.ts';
import { useEdge } from '../../support/edge.ts';
import { mpd, playlist, videoSet, vod } from '../../support/manifests.ts';
import { filler, ladderIn, until, useSite, viewerOf } from '../../support/titles.ts';

const site = await useSite();
const edge = await useEdge({ origin: site.url, vars: { POLICY: 'uniseg-fsjs' } });
const get = viewerOf(edge);
const points = async (src) => (await edge.map(src)).points.map(({ time }) => time);
const summary = async (q) => (await edge.videos({ q }))[0];

async function play(viewer, folder, names, headers) {
  for (const name of names) expect((await viewer(`${folder}/${name}`, headers)).status).toBe(200);
}

it.concurrent('warms every point in each video rendition and the default audio, as one video', async () => {
  const files = site.put(ladderIn('/warm'));
  const { storedBytes, wantedBytes } = await edge.warm('/warm/master.m3u8');
  const verdicts = {
    'master.m3u8': 'hit',
    'de.mp4': 'hit',
    'de5.m4s': 'fwd=miss',
    'high7.m4s': 'fwd=miss',
    'low5.m4s': 'hit',
    'en10.m4s': 'hit',
  };
  for (const [name, cache] of Object.entries(verdicts)) {
    expect(await get(`/warm/${name}`)).toMatchObject({ cache, text: String(files[`/warm/${name}`]) });
  }
  // The policy keeps the first five segments, and then one in five.
  const opening = Object.entries(files).reduce(
    (sum, [path, { length }]) => sum + (path.endsWith('.m4s') ? 0 : length),
    0,
  );
  expect([storedBytes, wantedBytes]).toEqual(Array(2).fill(opening + 7 * 16_000));
  expect(await edge.videos({ q: '/warm/' })).toMatchObject([{ src: '/warm/master.m3u8', format: 'hls', duration: 30 }]);
});

it.concurrent('gives the map, the index and seeks, by the master or by a media playlist', async () => {
  site.put(ladderIn('/map'));
  const index = JSON.parse((await get(edge.route('index', { src: '/map/master.m3u8' }))).text);
  expect(index.keyframes.map(({ time }) => time)).toEqual(Array.from({ length: 15 }, (_, at) => 2 * at));
  await edge.warm('/map/master.m3u8');
  expect(await points('/map/master.m3u8')).toEqual([0, 10, 20]);
  expect(await edge.seek({ src: '/map/low.m3u8', t: 17 })).toMatchObject({
    time: 20.25,
    reason: 'forward',
    cached: true,
  });
  expect((await get(edge.route('index', { src: '/map/low0.m4s' }))).text).toContain('name the master playlist');
});

it.concurrent('keeps the byte ranges of a single file, and not the whole of it', async () => {
  const media = Buffer.from(Array.from({ length: 9000 }, (_, at) => at % 251));
  const segment = (range) => `#EXTINF:5,\n#EXT-X-BYTERANGE:${range}\nall.mp4`;
  const ranges = ['1000@800', '1200', '3000', '3000'].map(segment);
  site.put({ '/range/a.m3u8': vod('#EXT-X-MAP:URI="all.mp4",BYTERANGE="800@0"', ...ranges), '/range/all.mp4': media });
  const read = async () => {
    const verdicts = [];
    for (const [first, last] of [
      [0, 799],
      [800, 1799],
      [1800, 2999],
      [3000, 5999],
      [6000, 8999],
    ]) {
      const { status, headers, bytes, cache } = await get('/range/all.mp4', { range: `bytes=${first}-${last}` });
      expect([status, headers.get('content-range')]).toEqual([206, `bytes ${first}-${last}/9000`]);
      expect(bytes).toEqual(media.subarray(first, last + 1));
      verdicts.push(cache === 'hit');
    }
    return verdicts;
  };
  // Read before its playlist, the file is taken for a video of its own until the title comes.
  await read();
  await until(async () => expect(await summary('/range/all.mp4')).toBeDefined());
  await edge.warm('/range/a.m3u8');
  expect(await read()).toEqual([true, true, true, true, false]);
  expect((await edge.videos({ q: '/range/' })).map(({ src }) => src)).toEqual(['/range/a.m3u8']);
});

it.concurrent('learns from a plain player, and keeps only the renditions that it uses', async () => {
  site.put(ladderIn('/learn'));
  await play(viewerOf(edge), '/learn', [
    'master.m3u8',
    'low.m3u8',
    'de.m3u8',
    'low.mp4',
    'de.mp4',
    'de0.m4s',
    'low0.m4s',
  ]);
  for (const name of ['low3', 'de3'])
    await until(async () => expect((await get(`/learn/${name}.m4s`)).cache).toBe('hit'));
  expect(['high3', 'en3'].map((name) => site.timesAsked(`/learn/${name}.m4s`))).toEqual([0, 0]);
  await until(async () => expect((await get('/learn/high3.m4s')).cache).toBe('hit'));
  expect(await edge.videos({ q: '/learn/' })).toHaveLength(1);
});

it.concurrent('counts starts and seeks, but not steady play, a change of rendition or what CMCD calls steady', async () => {
  site.put(ladderIn('/count', 60));
  await edge.warm('/count/master.m3u8');
  const viewer = viewerOf(edge);
  await play(viewer, '/count', ['master.m3u8', 'low0.m4s', 'en0.m4s', 'low1.m4s', 'en1.m4s', 'high2.m4s', 'high3.m4s']);
  await play(viewer, '/count', ['low20.m4s'], { 'cmcd-request': 'bl=12000' });
  await play(viewer, '/count', ['high19.m4s']);
  await until(async () => expect((await summary('/count/')).plays).toBe(1));
  await play(viewer, '/count', ['en45.m4s', 'high45.m4s', 'high46.m4s']);
  await until(async () => expect((await summary('/count/')).seeks[75]).toBe(1));
  expect((await summary('/count/')).plays).toBe(2);
});

it.concurrent.each([
  ['small', filler('six', 12_000)],
  ['large', Buffer.alloc(5 * 2 ** 20, 'seven b')],
])('keeps near a %s segment that has passed, and reads no other', async (name, bytes) => {
  site.put({ ...ladderIn(`/${name}`), [`/${name}/high6.m4s`]: bytes });
  await edge.warm(`/${name}/master.m3u8`);
  expect((await get(`/${name}/high6.m4s`)).cache).toBe('fwd=miss');
  await until(async () => {
    const asked = site.timesAsked(`/${name}/high6.m4s`);
    const reply = await get(`/${name}/high6.m4s`);
    expect([reply.bytes.equals(bytes), site.timesAsked(`/${name}/high6.m4s`)]).toEqual([true, asked]);
  });
  expect(['high8', 'low6'].map((other) => site.timesAsked(`/${name}/${other}.m4s`))).toEqual([0, 0]);
});

it.concurrent('forgets a re-encoded title in one purge', async () => {
  site.put(ladderIn('/purge'));
  await edge.warm('/purge/master.m3u8');
  await play(get, '/purge', ['master.m3u8', 'low.m3u8', 'low.mp4', 'low0.m4s', 'high5.m4s']);
  const files = site.put(ladderIn('/purge', 15, 1));
  expect(await edge.purge({ src: '/purge/master.m3u8' })).toEqual({ purged: 1 });
  for (const name of ['high6.m4s', 'high5.m4s', 'en0.m4s', 'low0.m4s', 'low.mp4', 'low.m3u8', 'master.m3u8']) {
    expect((await get(`/purge/${name}`)).text, name).toBe(String(files[`/purge/${name}`]));
  }
});

it.concurrent('gives up all of a title as soon as one of its playlists is seen to have changed', async () => {
  site.put(ladderIn('/stale'));
  site.answers.set('/stale/low.m3u8', (_, response) => void response.setHeader('cache-control', 'no-cache'));
  await edge.warm('/stale/master.m3u8');
  await play(get, '/stale', ['low.m3u8', 'low.mp4', 'low0.m4s']);
  const files = site.put(ladderIn('/stale', 15, 1));
  for (const name of ['low.m3u8', 'low.mp4', 'low0.m4s', 'low1.m4s', 'en5.m4s', 'master.m3u8']) {
    expect((await get(`/stale/${name}`)).text, name).toBe(String(files[`/stale/${name}`]));
  }
  await until(async () =>
    expect(await get('/stale/low3.m4s')).toMatchObject({ cache: 'hit', bytes: files['/stale/low3.m4s'] }),
  );
});

it.concurrent('stores once the segments that HLS and DASH share', async () => {
  const template = '<SegmentTemplate duration="2" startNumber="0" initialization="low.mp4" media="low$Number$.m4s"/>';
  const text = mpd(`<Period>${videoSet(template)}</Period>`, 'mediaPresentationDuration="PT30S"');
  site.put({ ...ladderIn('/both'), '/both/a.mpd': text });
  await edge.warm('/both/master.m3u8');
  const fetched = site.timesAsked('/both/low5.m4s');
  expect(await edge.warm('/both/a.mpd')).toMatchObject({ storedBytes: text.length + 700 + 7 * 3000 });
  expect([await points('/both/a.mpd'), site.timesAsked('/both/low5.m4s')]).toEqual([[0, 10, 20], fetched]);

  const replaced = site.put({ '/both/low5.m4s': filler('new', 3001) })['/both/low5.m4s'];
  await edge.purge({ src: '/both/master.m3u8' });
  expect((await get('/both/low5.m4s')).bytes).toEqual(replaced);
  await until(async () => expect(await get('/both/low5.m4s')).toMatchObject({ cache: 'hit', bytes: replaced }));
});

const notCached = async () => (await (await edge.admin('not-cached')).json()).files;
const answerWith = (status) => (_, response) => Boolean(response.writeHead(status).end());

it.concurrent('loses only one point to a missing segment, and names it', async () => {
  const { '/hole/en5.m4s': _, ...files } = ladderIn('/hole');
  site.put(files);
  expect(await edge.warm('/hole/master.m3u8')).toMatchObject({ done: true, leftOut: ['/hole/en5.m4s'] });
  await until(async () => expect(await points('/hole/master.m3u8')).toEqual([0, 20]));
  expect(await notCached()).toContainEqual(expect.objectContaining({ path: '/hole/en5.m4s', cause: 'part-refused' }));
});

it.concurrent.each([
  ['a playlist that is missing', 'high.m3u8', answerWith(404)],
  ['a playlist that fails', 'high.m3u8', answerWith(500)],
  ['a page for a playlist', 'high.m3u8', '<html>Moved</html>'],
  ['a playlist that is malformed', 'high.m3u8', vod('#EXTINF:soon,', 'high0.m4s')],
  ['a playlist with no end', 'high.m3u8', playlist('#EXTINF:2,', 'high0.m4s')],
  ['a missing init segment', 'high.mp4', answerWith(404)],
  ['no segments', 'gone0.m4s', vod('#EXTINF:15,', 'gone0.m4s', '#EXTINF:15,', 'gone1.m4s')],
])(
  'keeps the other renditions where one has %s, names the file, and takes it in once mended',
  async (fault, name, answer) => {
    const folder = `/${fault.replaceAll(' ', '-')}`;
    const [src, path] = [`${folder}/master.m3u8`, `${folder}/${name}`];
    const files = site.put(ladderIn(folder));
    if (typeof answer === 'string') site.put({ [`${folder}/high.m3u8`]: answer });
    else site.answers.set(path, answer);
    expect(await edge.warm(src)).toMatchObject({ done: true, leftOut: [path] });
    expect(await points(src)).toEqual([0, 10, 20]);
    expect(await notCached()).toContainEqual(expect.objectContaining({ path, reason: expect.any(String) }));

    site.answers.delete(path);
    site.put({ [`${folder}/high.m3u8`]: files[`${folder}/high.m3u8`] });
    expect(await edge.warm(src)).not.toHaveProperty('leftOut');
    expect((await get(`${folder}/high5.m4s`)).cache).toBe('hit');
  },
);

it.concurrent('takes in a mended playlist when a viewer fetches it, and until then doctor names it', async () => {
  const [src, path] = ['/mended/master.m3u8', '/mended/high.m3u8'];
  site.put(ladderIn('/mended'));
  site.answers.set(path, (_, response) => response.writeHead(404).end());
  expect(await edge.warm(src)).toMatchObject({ leftOut: [path] });
  const { findings } = await examine(new URL(src, site.url), {});
  expect(JSON.stringify(findings.filter(({ status }) => status !== 'ok'))).toContain(path);

  site.answers.delete(path);
  await until(async () => {
    await play(get, '/mended', ['master.m3u8', 'high.m3u8', 'high0.m4s']);
    expect((await get(path)).cache).toBe('hit');
  });
});

it.concurrent('warms an MPD that is longer than its media, and has a representation that cannot be read', async () => {
  const template = '<SegmentTemplate duration="2" startNumber="0" initialization="low.mp4" media="low$Number$.m4s"/>';
  const absent = videoSet('<BaseURL>absent.mp4</BaseURL><SegmentBase indexRange="0-99"/>', 'w');
  const text = mpd(`<Period>${videoSet(template)}${absent}</Period>`, 'mediaPresentationDuration="PT30.5S"');
  site.put({ ...ladderIn('/long'), '/long/a.mpd': text });
  expect(await edge.warm('/long/a.mpd')).toMatchObject({
    done: true,
    leftOut: ['/long/absent.mp4', '/long/low15.m4s'],
  });
  expect(await points('/long/a.mpd')).toEqual([0, 10, 20]);
});

it.concurrent('fails a warm that can keep no point at all', async () => {
  site.put({ '/void/a.m3u8': vod('#EXTINF:2,', 'a.ts') });
  const response = await edge.admin('warm', { src: '/void/a.m3u8', wait: '1' }, 'POST');
  expect([response.status, (await response.json()).error]).toEqual([502, expect.stringContaining('part-refused')]);
  await edge.purge({ prefix: '/void/' });
});

it.concurrent('keeps the sidx and the subsegments of a DASH SegmentBase', async () => {
  const file = readFileSync(await makeClip({ seconds: 30, bitrate: 200_000, format: 'fmp4' }));
  const start = file.indexOf('sidx') - 4;
  const range = `${start}-${start + file.readUInt32BE(start) - 1}`;
  const body = videoSet(`<BaseURL>v.mp4</BaseURL><SegmentBase indexRange="${range}"/>`);
  site.put({
    '/sidx/a.mpd': mpd(`<Period>${body}</Period>`, 'mediaPresentationDuration="PT30S"'),
    '/sidx/v.mp4': file,
  });
  const { storedBytes } = await edge.warm('/sidx/a.mpd');
  expect(await points('/sidx/a.mpd')).toEqual([0, 10, 20].map((time) => expect.closeTo(time, 0.5)));
  expect(storedBytes / file.length).toBeCloseTo(7 / 15, 1);
  expect((await get('/sidx/v.mp4', { range: `bytes=${range}` })).cache).toBe('hit');
  const { bytes, cache } = await get('/sidx/v.mp4');
  expect([bytes.equals(file), cache]).toEqual([true, 'fwd=partial']);
});

it.concurrent('advises a short pause while a title that has just been indexed waits for its first play', async () => {
  site.put(ladderIn('/first', 60));
  await get(edge.route('index', { src: '/first/master.m3u8' }));
  await until(async () => {
    const { points, refreshAfter } = await edge.map('/first/master.m3u8');
    expect(points).toEqual([]);
    // 2 is the advice while playlists are being filled.
    expect(refreshAfter > 2 && refreshAfter < 60).toBe(true);
  });
});
