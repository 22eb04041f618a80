import { afterAll, expect, test } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';
import { eventually, newViewer, useEdge } from '../../support/edge.ts';
import { rawRequest } from '../../support/raw-request.ts';

const held = Promise.withResolvers();
const asked = [];
const origin = await startOrigin({
  catalogue: ['asked', 'aliased', 'real', 'indexed'].map((name, at) => ({
    video: `/${name}.mp4`,
    duration: 120 + 2 * at,
    bitrate: 8e5,
  })),
  intercept(request, response) {
    asked.push(request.url);
    if (!request.url.startsWith('/held-')) return false;
    void held.promise.then(() => response.writeHead(404).end());
    return true;
  },
});
afterAll(() => origin.close());
const edge = await useEdge({ origin: origin.url });

const route = (name, src, method = 'GET') =>
  rawRequest(edge.url, `/_/${name}?${new URLSearchParams({ src, t: '50' })}`, { method, headers: newViewer() });
const read = (path, bytes) =>
  rawRequest(edge.url, path, { headers: { range: `bytes=0-${bytes - 1}`, ...newViewer() } });
const namesFor = (path) => Array.from({ length: 10 }, (_, at) => `${path}?x=${at}`);
const filled = async (q) => (await edge.videos({ q })).filter(({ storedBytes }) => storedBytes > 500_000);

test('requests that are sent no video buy no fill, whatever names they make up', async () => {
  for (const src of namesFor('/asked.mp4'))
    await Promise.all(['seek', 'map', 'hint'].map((name) => route(name, src, 'HEAD')));
  await edge.settled();
  expect(asked).toEqual([]);

  for (const src of namesFor('/asked.mp4')) {
    await rawRequest(edge.url, src, { method: 'HEAD' });
    for (const name of ['index', 'seek', 'map']) expect((await route(name, src)).status).toBeLessThan(400);
    expect(JSON.parse((await route('hint', src)).body)).toEqual({ near: false });
  }
  await edge.settled();
  const { storedBytes, fillBytes, seeks } = await edge.stats();
  expect({ storedBytes, seeks }).toEqual({ storedBytes: 0, seeks: 10 });
  // Each name costs a read of the file's index.
  expect(fillBytes).toBeLessThan(10 * 200_000);
});

test('a glimpse of each of many names for one file fills two of them, and another once it is watched', async () => {
  for (const path of namesFor('/aliased.mp4')) await read(path, 2000);
  await eventually(() => filled('aliased')).toHaveLength(2);
  await edge.settled();
  expect(await filled('aliased')).toHaveLength(2);

  await read('/aliased.mp4', 2000);
  await read('/aliased.mp4?v=2', 1_000_000);
  for (const src of ['/aliased.mp4', '/aliased.mp4?v=2']) {
    await eventually(async () => (await edge.map(src)).points.length).toBeGreaterThan(3);
  }
});

test('a refusal is remembered as it recurs', async () => {
  const began = Date.now();
  for (let time = 0; time < 30; time++) expect((await route('index', '/missing.mp4')).status).toBe(404);
  const doublings = Math.log2(1 + (Date.now() - began) / 250);
  expect(asked.filter((url) => url === '/missing.mp4').length).toBeLessThanOrEqual(3 + doublings);
});

test("callers of /_/index who take all of their places hold up no viewer's video", async () => {
  const callers = Array.from({ length: 24 }, (_, at) => route('index', `/held-${at}.mp4`));
  // Three are with the Ledger. The rest wait on the origin by themselves, and so are ahead of nobody.
  await eventually(() => asked.filter((url) => url.startsWith('/held-')).length).toBe(24);
  const indexing = route('index', '/indexed.mp4');
  await read('/real.mp4', 300_000);
  await eventually(async () => (await edge.map('/real.mp4')).points.length).toBeGreaterThan(3);
  held.resolve();
  expect((await Promise.all([indexing, ...callers])).map(({ status }) => status)).toEqual([
    200,
    ...Array(24).fill(404),
  ]);
});
