import { describe, expect, it } from 'vitest';
import { signPath } from '../../../worker/common/signature.ts';
import { eventually, useEdge } from '../../support/edge.ts';
import { mpd, playlist, videoSet, vod } from '../../support/manifests.ts';
import { filler, ladderIn, useSite, viewerOf } from '../../support/titles.ts';

const SIGNING_KEY = 'a-key-for-the-title-tests';
const site = await useSite();
const elsewhere = await useSite();
const edge = await useEdge({ origin: site.url, vars: { POLICY: 'uniseg-fsjs', MANIFEST_HOSTS: 'public.invalid' } });
const signed = await useEdge({ origin: `${site.url}/base`, vars: { POLICY: 'uniseg-fsjs', SIGNING_KEY } });
const get = viewerOf(edge);

describe('playlist rewriting', () => {
  const master = (host) =>
    playlist(
      `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="Русский",URI="${host}/abs/audio.m3u8"`,
      `#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="s",NAME="en",URI="${elsewhere.url}/subs.m3u8"`,
      '#EXT-X-STREAM-INF:BANDWIDTH=9000,AUDIO="a"',
      `${host}/abs/video.m3u8`,
    );
  const media = (host, name) =>
    vod(
      `#EXT-X-KEY:METHOD=AES-128,URI="${host}/abs/secret"`,
      `#EXT-X-MAP:URI="${host}/abs/${name}.mp4"`,
      `#EXTINF:4,\n${host}/abs/${name}0.m4s`,
      `#EXTINF:4,\n${elsewhere.url}/ad.m4s`,
    );
  const texts = (host) => ({
    '/abs/master.m3u8': master(host),
    '/abs/audio.m3u8': media(host, 'a'),
    '/abs/video.m3u8': media(host, 'v'),
  });
  const parts = site.put(
    Object.fromEntries(['a.mp4', 'v.mp4', 'a0.m4s', 'v0.m4s'].map((name) => [`/abs/${name}`, filler(name, 2000)])),
  );
  site.put({ ...texts(site.url), '/abs/secret': filler('k', 16) });

  it.each(['cold', 'warm'])('keeps every URI on the edge, with types kept and lengths in bytes, %s', async (state) => {
    if (state === 'warm') await edge.warm('/abs/master.m3u8');
    for (const [path, content] of Object.entries({ ...texts(''), ...parts })) {
      const size = Buffer.byteLength(content);
      const { status, headers, text, cache } = await get(path, { range: 'bytes=0-' });
      expect([status, text]).toEqual([206, String(content)]);
      expect(headers.get('content-length')).toBe(String(size));
      expect(headers.get('content-range')).toBe(`bytes 0-${size - 1}/${size}`);
      expect(headers.get('content-type')).toBe((await viewerOf(site)(path)).headers.get('content-type'));
      if (state === 'warm') expect(cache, path).toBe('hit');
    }
    expect(elsewhere.asked).toEqual([]);
  });

  it('applies ranges, HEAD and conditions to the rewritten bytes', async () => {
    const bytes = Buffer.from(master(''));
    expect((await get('/abs/master.m3u8', { range: 'bytes=60-99' })).bytes).toEqual(bytes.subarray(60, 100));
    expect((await get('/abs/master.m3u8', { range: `bytes=${bytes.length}-` })).status).toBe(416);
    const { headers } = await get('/abs/master.m3u8', {}, 'HEAD');
    expect(headers.get('content-length')).toBe(String(bytes.length));
    expect((await get('/abs/master.m3u8', { 'if-none-match': headers.get('etag') })).status).toBe(304);
    const originTag = (await viewerOf(site)('/abs/master.m3u8')).headers.get('etag');
    expect((await get('/abs/master.m3u8', { range: 'bytes=9-', 'if-range': originTag })).status).toBe(200);
  });

  it('asks the origin for a key every time', async () => {
    const before = site.timesAsked('/abs/secret');
    for (let time = 0; time < 3; time++) expect((await get('/abs/secret')).cache).toBe('fwd=bypass; detail=key');
    expect(site.timesAsked('/abs/secret') - before).toBe(3);
  });

  it('takes a host in MANIFEST_HOSTS for the origin', async () => {
    const text = (host) => vod('#EXTINF:2,', `${host}/public/a.ts`);
    site.put({ '/public/a.m3u8': text('https://public.invalid'), '/public/a.ts': filler('a', 900) });
    await edge.warm('/public/a.m3u8');
    expect([(await get('/public/a.m3u8')).text, (await get('/public/a.ts')).cache]).toEqual([text(''), 'hit']);
  });

  it('keeps the bytes of a playlist that is not UTF-8', async () => {
    const latin = (host) => Buffer.from(vod('#EXTINF:2,Café', `${host}/a.ts`), 'latin1');
    site.put({ '/latin/a.m3u8': latin(site.url) });
    expect((await get('/latin/a.m3u8')).bytes).toEqual(latin(''));
  });

  it('leads an MPD to the edge, whatever its name', async () => {
    const text = (host) =>
      mpd(`<BaseURL>${host}/typed/</BaseURL><Period>${videoSet('<BaseURL>v.mp4</BaseURL>')}</Period>`);
    site.answers.set('/typed/manifest', (_, response) => {
      response.writeHead(200, { 'content-type': 'application/dash+xml' }).write(text(site.url));
      return Boolean(response.end());
    });
    expect((await get('/typed/manifest')).text).toBe(text(edge.url));
  });

  it('hands on a redirect to another folder, where the relative URIs belong', async () => {
    site.answers.set('/latest.m3u8', (_, response) =>
      Boolean(response.writeHead(302, { location: '/abs/master.m3u8' }).end()),
    );
    const { status, headers } = await get('/latest.m3u8');
    expect([status, headers.get('location')]).toEqual([302, '/abs/master.m3u8']);
  });
});

it('passes a live playlist through, as fresh as the origin has it, and keeps nothing of it', async () => {
  for (let sequence = 0; sequence < 3; sequence++) {
    const text = (host) => playlist(`#EXT-X-MEDIA-SEQUENCE:${sequence}`, '#EXTINF:2,', `${host}/live/${sequence}.ts`);
    site.put({ '/live/a.m3u8': text(site.url), [`/live/${sequence}.ts`]: filler(sequence, 5000) });
    expect(await get('/live/a.m3u8')).toMatchObject({ text: text(''), cache: 'fwd=bypass; detail=live' });
    expect((await get(`/live/${sequence}.ts`)).bytes).toEqual(filler(sequence, 5000));
  }
  const refusal = await edge.admin('warm', { src: '/live/a.m3u8' }, 'POST');
  expect([refusal.status, (await refusal.json()).error]).toEqual([422, expect.stringContaining('is live')]);
  await edge.settled();
  expect(await edge.videos({ q: '/live/' })).toEqual([]);
});

it.each(
  [
    ['not a playlist', 'neither an HLS playlist'],
    [vod('#'.repeat(4 * 2 ** 20)), 'larger than 4 MiB'],
  ].map(([text, reason], at) => ({ text, reason, path: `/odd/${at}.m3u8` })),
)('passes on unchanged a file that is $reason', async ({ text, reason, path }) => {
  site.put({ [path]: text });
  const reply = await get(path);
  expect([reply.text === text, reply.cache]).toEqual([true, 'fwd=bypass; detail=unusable-manifest']);
  expect((await get(edge.route('index', { src: path }))).text).toContain(reason);
});

it('answers for a missing playlist as the origin does', async () => {
  expect((await get('/none.m3u8')).status).toBe(404);
});

it('leads a seek to a playlist that starts on the kept point', async () => {
  site.put(ladderIn('/start'));
  await edge.warm('/start/master.m3u8');
  const { headers } = await get(edge.route('seek', { src: '/start/master.m3u8', t: 23 }));
  const { text, cache } = await get(headers.get('location'));
  expect(text).toMatch(/^#EXTM3U\n#EXT-X-START:TIME-OFFSET=20.25,PRECISE=YES\n#EXT-X-MEDIA/);
  expect([cache, (await get('/start/high10.m4s')).cache]).toEqual(['hit', 'hit']);
  expect((await get('/start/master.m3u8?snapseek_start=soon')).status).toBe(400);
});

it('lets one signature cover a title on an origin with a base path, and nothing else', async () => {
  const files = site.put(ladderIn('/base/film'));
  const master = files['/base/film/master.m3u8']
    .replace('low.m3u8', `${site.url}/base/film/low.m3u8`)
    .replace('high.m3u8', '/base/film/high.m3u8');
  site.put({ '/base/film/master.m3u8': master });
  await signed.warm('/film/master.m3u8');
  const viewer = viewerOf(signed);
  const src = await signPath(SIGNING_KEY, {
    path: '/film/master.m3u8',
    folder: '/film/',
    expires: Date.now() / 1000 + 600,
  });
  const uris = (text, base) => text.match(/^[^#\n].*/gm).map((uri) => new URL(uri, new URL(base, signed.url)).href);

  const opened = (await viewer(signed.route('seek', { src, t: 11 }))).headers.get('location');
  const playlists = uris((await viewer(opened)).text, opened);
  expect(playlists).toHaveLength(2);
  for (const url of playlists) {
    const { text, headers } = await viewer(url);
    expect(headers.get('cache-control')).toContain('private');
    expect((await viewer(uris(text, url)[5])).cache).toBe('hit');
  }
  for (const path of ['/film/master.m3u8', '/film/low5.m4s', '/film/low6.m4s'])
    expect((await viewer(path)).status).toBe(403);
  await eventually(async () => (await signed.stats()).seeks).toBe(1);
});
