import { afterAll, expect, it } from 'vitest';
import { useEdge } from '../../support/edge.ts';
import { startMarkingOrigin } from '../../support/marking-origin.ts';
import { until, viewerOf } from '../../support/titles.ts';

const origin = await startMarkingOrigin();
afterAll(() => origin.close());
for (const token of ['anna', 'bert', 'a-much-longer-token']) origin.accepted.add(token);
const vars = { IGNORE_QUERY: 'sig', POLICY: 'uniseg-fsjs' };
const [edge, trusting] = await Promise.all([
  useEdge({ origin: origin.url, vars }),
  useEdge({ origin: origin.url, vars: { ...vars, TOKEN_SCOPE: 'title' } }),
]);
const get = viewerOf(edge);
const asksBy = (file, token) => file.requests.filter(({ url }) => url.includes(`sig=${token}`));
const settled = () => until(async () => expect((await edge.stats()).pending).toBe(0));
const everything = ({ headers, text }) => JSON.stringify([...headers]) + text;

it.concurrent.each([
  ['one token in every URI', 'copied', {}],
  ['a signature for each file', 'signed', { gate: 'signature' }],
  ['a token that the player adds', 'added', { appends: true }],
  [
    'playlists that may not be stored',
    'unstored',
    { playlistHeaders: { 'cache-control': 'private, no-store', etag: null } },
  ],
])('caches a title with %s, and shows no viewer the token of another', async (_, name, options) => {
  const { pathOf, segments } = origin.addFolder(`/${name}`, options);
  await edge.warm(pathOf('master.m3u8', 'anna'));
  for (const token of ['bert', 'a-much-longer-token']) {
    for (const file of ['master.m3u8', 'media.m3u8']) {
      const reply = await get(pathOf(file, token));
      expect(reply.text).toBe((await viewerOf(origin)(pathOf(file, token))).text);
      expect(everything(reply)).not.toContain('anna');
    }
    const reply = await get(pathOf('s4.ts', token));
    expect([reply.cache, reply.bytes.equals(segments[4].slice())]).toEqual(['hit', true]);
    expect(reply.headers.get('content-disposition')).toContain(token);
    expect(await edge.seek({ src: pathOf('master.m3u8', token), t: 28 })).toMatchObject({ reason: 'forward' });
  }
  for (const path of [pathOf('s4.ts'), pathOf('s4.ts', 'eve'), pathOf('master.m3u8', 'eve')]) {
    expect((await get(path)).status).toBe(403);
  }
  expect((await edge.map(pathOf('master.m3u8', 'eve'))).points).toEqual([]);

  const kv = await edge.miniflare.getKVNamespace('MANIFESTS');
  const values = await Promise.all((await kv.list()).keys.map((key) => kv.get(key.name)));
  expect(values.join() + edge.logs.join()).not.toContain('anna');
});

it.concurrent("does not take one file's signature for another's", async () => {
  const { pathOf } = origin.addFolder('/borrowed', { gate: 'signature' });
  await edge.warm(pathOf('master.m3u8', 'anna'));
  expect((await get(pathOf('s0.ts', 'bert'))).cache).toBe('hit');
  expect((await get('/borrowed/s1.ts?sig=bert.s0.ts')).status).toBe(403);
});

it.concurrent('has the origin vouch for the next segments before they are asked for', async () => {
  const { pathOf, segments } = origin.addFolder('/ahead');
  await edge.warm(pathOf('master.m3u8', 'anna'));
  await until(async () => {
    for (const name of ['master.m3u8', 'media.m3u8', 's0.ts']) await get(pathOf(name, 'bert'));
    expect(asksBy(segments[1], 'bert')).toMatchObject([{ range: { start: 0, end: 1 } }]);
  });
  await settled();
  expect([(await get(pathOf('s1.ts', 'bert'))).cache, asksBy(segments[1], 'bert').length]).toEqual(['hit', 1]);
});

it.concurrent('with TOKEN_SCOPE=title, asks the origin about a token once for all the segments', async () => {
  const { pathOf, segments } = origin.addFolder('/trusted');
  await trusting.warm(pathOf('master.m3u8', 'anna'));
  const viewer = viewerOf(trusting);
  for (const at of [0, 8, 4]) {
    const reply = await viewer(pathOf(`s${at}.ts`, 'bert'));
    expect([reply.cache, everything(reply).includes('anna')]).toEqual(['hit', false]);
  }
  expect(segments.flatMap((file) => asksBy(file, 'bert'))).toHaveLength(1);
  for (const token of ['eve', undefined]) expect((await viewer(pathOf('s4.ts', token))).status).toBe(403);
});

it.concurrent('follows a hint with its token, and gives what that brought near only to those whom the origin lets in', async () => {
  const { pathOf, segments } = origin.addFolder('/hinted');
  await edge.warm(pathOf('master.m3u8', 'anna'));
  const hint = async (token) =>
    JSON.parse((await get(edge.route('hint', { src: pathOf('master.m3u8', token), t: 37 }))).text);
  expect([await hint('eve'), await hint('anna')]).toMatchObject([{ near: false }, { near: true }]);
  const reply = await get(pathOf('s7.ts', 'bert'));
  expect([reply.bytes.equals(segments[7].slice()), everything(reply).includes('anna')]).toEqual([true, false]);
  expect(asksBy(segments[7], 'bert')).toMatchObject([{ range: { end: 1 } }]);
  for (const token of ['eve', undefined]) expect((await get(pathOf('s7.ts', token))).status).toBe(403);
});

it.concurrent("fills with a later viewer's token once the first has run out", async () => {
  const { pathOf, segments } = origin.addFolder('/lapsed', { gate: 'signature' });
  origin.accepted.add('brief');
  expect((await get(edge.route('index', { src: pathOf('master.m3u8', 'brief') }))).status).toBe(200);
  origin.accepted.delete('brief');
  await until(async () => {
    for (const name of ['master.m3u8', 'media.m3u8', 's0.ts']) await get(pathOf(name, 'bert'));
    expect((await edge.videos({ q: '/lapsed/' }))[0].storedBytes).toBeGreaterThan(segments[0].size);
  });
});

it.concurrent('reads a title anew when its list of segments changes under one ETag', async () => {
  const site = origin.addFolder('/recut');
  await edge.warm(site.pathOf('master.m3u8', 'anna'));
  site.listed = site.listed.slice(0, 6);
  await until(async () => {
    for (const name of ['master.m3u8', 'media.m3u8']) await get(site.pathOf(name, 'bert'));
    expect(await edge.videos({ q: '/recut/' })).toMatchObject([{ duration: 30 }]);
  });
});

it.concurrent.each(['film.mp4', 'master.m3u8'])('lets no made-up token make an open %s private', async (name) => {
  const { pathOf } = origin.addFolder(`/open-${name}`, { gate: 'nothing' });
  await edge.warm(pathOf(name, 'made-up'));
  const asked = () => origin.requests.filter(({ url }) => url === pathOf(name)).length;
  const before = asked();
  const reply = await get(pathOf(name), { range: 'bytes=0-49' });
  expect([reply.cache, asked(), everything(reply).includes('made-up')]).toEqual(['hit', before, false]);
});

it.concurrent.each([
  ['a login page', 'page', undefined],
  ['a clip', 'clip', 'eve'],
])(
  'lets the video displace %s that a bad token had cached in its place, and not the reverse',
  async (_, refusal, token) => {
    const { pathOf, film } = origin.addFolder(`/${refusal}`, { refusal });
    const start = (who) => viewerOf(edge)(pathOf('film.mp4', who), { range: 'bytes=0-9999' });
    await edge.warm(pathOf('film.mp4', token));
    origin.accepted.add(`first-${refusal}`);
    await until(async () => {
      const { bytes, cache } = await start(`first-${refusal}`);
      expect([bytes.equals(film.slice(0, 10_000)), cache]).toEqual([true, 'hit']);
      expect((await edge.videos({ q: `/${refusal}/` }))[0].storedBytes).toBeGreaterThan(30_000);
    });

    await settled();
    origin.accepted.delete(`first-${refusal}`);
    const checked = asksBy(film, '0').length;
    await until(async () => {
      await start('eve');
      expect(asksBy(film, '0').length).toBeGreaterThan(checked);
    });
    await settled();
    expect((await start('bert')).cache).toBe('hit');
  },
);

it.concurrent.each([
  ['/list', '#EXTM3U\na.ts?sig=anna\n'],
  ['/words.vtt', 'WEBVTT\n\n00:00.000 --> 00:05.000\nthumb.jpg?sig=anna\n'],
])('does not cache the text %s, which needs a token', async (name, text) => {
  const script = ({ url }) => (url.includes('sig=anna') ? undefined : { status: 403 });
  const { path } = origin.add({ path: name, bytes: Buffer.from(text.repeat(99)), script });
  expect((await get(edge.route('index', { src: `${path}?sig=anna` }))).text).toContain('text that needs a token');
});
