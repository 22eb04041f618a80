// What brings bytes near a viewer, and what that costs, counted with the stores at their distance.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { startOrigin } from '../../cli/origin/server.ts';
import { fetchMap, startManagedLocations } from '../../scripts/stack/managed-edge.ts';
import { eventually, newViewer } from '../support/edge.ts';

const FILM = '/film.mp4';
const catalogue = [
  { video: FILM, duration: 900, bitrate: 1_500_000 },
  { video: '/short.mp4', duration: 40, bitrate: 1_000_000 },
  { video: '/title/master.m3u8', duration: 120, bitrate: 400_000 },
];
const origin = await startOrigin({ catalogue, delaySeconds: 0.15 });
const plain = await startOrigin({ catalogue });
const vars = { STORAGE_TIMEOUT: '30s', ORIGIN_TIMEOUT: '30s', LOG_LEVEL: 'off' };
const edge = await startManagedLocations({ origin: origin.url, locations: 6, vars });
afterAll(() => Promise.all([edge.close(), origin.close(), plain.close()]));
await Promise.all([edge.warm(FILM), edge.warm('/title/master.m3u8')]);
await edge.settle();
await edge.ageKv();

const { objects: packs } = await (await edge.miniflare.getR2Bucket('PIECES')).list();
const filmPacks = packs.filter(
  ({ key }) => key.split('/')[1] === packs.toSorted((a, b) => b.size - a.size)[0].key.split('/')[1],
);
const r2Reads = async () => (await edge.counts()).r2ClassB;
const route = (url, name, query) => `${url}/_/${name}?${new URLSearchParams(query)}`;

/** Checks the bytes against the origin's, and says where the first of them came from. */
async function read(url, path, range, headers = newViewer()) {
  const init = { headers: { ...(range && { range: `bytes=${range}` }), ...headers } };
  const [ours, theirs] = await Promise.all([fetch(url + path, init), fetch(plain.url + path, init)]);
  expect(Buffer.from(await ours.arrayBuffer()).equals(Buffer.from(await theirs.arrayBuffer()))).toBe(true);
  return ours.headers
    .get('server-timing')
    .split('desc=')[1]
    .replace(/memory|cache/, 'near');
}

async function untilSteady(count) {
  for (let [before, now] = [-1, await count()]; ; [before, now] = [now, await count()]) {
    if (before === now) return now;
    await sleep(1500);
  }
}

test('a viewer who leaves at once has only the first packs brought', async () => {
  const before = await r2Reads();
  await read(edge.urls[1], FILM, '0-1999');
  const reads = (await untilSteady(r2Reads)) - before;
  const mostReads = 6;
  expect(filmPacks.length).toBeGreaterThan(mostReads);
  expect(reads).toBeGreaterThan(1);
  expect(reads).toBeLessThanOrEqual(mostReads);
});

test("a location's isolates bring each pack once, and its map lists only points that are near", async () => {
  const url = edge.urls[2];
  const before = await r2Reads();
  const maps = [];
  await eventually(async () => {
    maps.push(...(await Promise.all([fetchMap(url, FILM), fetchMap(url, FILM)])));
    return maps.slice(-4).every(({ points, refreshAfter }) => points.length >= 90 && refreshAfter > 2);
  }).toBe(true);
  expect(maps[0].points.length).toBeLessThan(90);
  expect(maps[0].refreshAfter).toBeLessThan(1);
  // Two isolates that claim the lease a moment apart may both win it.
  expect((await r2Reads()) - before).toBeLessThan(1.5 * filmPacks.length);

  const sent = origin.bytesSent;
  for (const { offset } of maps.at(-1).points.filter((_, at) => at % 15 === 7)) {
    await eventually(() => read(url, FILM, `${offset}-${offset + 99_999}`)).toBe('near');
  }
  expect(origin.bytesSent - sent).toBeLessThan(300_000);
  await eventually(async () => (await edge.stats()).firstBytes.seeks.cache.count).toBeGreaterThan(0);
});

test('where nothing is near, the origin is asked without waiting for KV and then R2', async () => {
  const asked = origin.requests;
  await read(edge.urls[3], FILM, '0-99999');
  expect(origin.requests).toBeGreaterThan(asked);
});

test('bytes that have passed are near for the next viewer, and kept for other locations', async () => {
  const sent = origin.bytesSent;
  await read(edge.urls[4], '/short.mp4', '0-');
  await eventually(async () => {
    const { storedBytes, size } = (await edge.videos()).videos.find(({ src }) => src === '/short.mp4') ?? {};
    return storedBytes / size;
  }).toBe(1);
  await edge.settle();
  expect((origin.bytesSent - sent) / 5e6).toBeLessThan(1.4);

  await eventually(() => read(edge.urls[4], '/short.mp4', '2500000-3500000')).toBe('near');
  await edge.ageKv();
  await eventually(() => read(edge.urls[5], '/short.mp4', '2500000-3500000')).toMatch(/r2|near/);
});

test('a hint brings the bytes of an exact seek near, in a file and in a title', async () => {
  const url = edge.urls[5];
  const hint = async (query, headers) => (await fetch(route(url, 'hint', query), { headers })).json();
  expect(await hint({ src: FILM, t: '456.5' }, { 'save-data': 'on' })).toEqual({ near: false });
  const reply = await hint({ src: FILM, t: '456.5' });
  expect(reply).toEqual({ near: true, from: expect.closeTo(456, 0), until: 457.5 });
  const { keyframes } = await (await fetch(route(url, 'index', { src: FILM }))).json();
  const { offset } = keyframes.findLast(({ time }) => time <= 456.5);
  await eventually(() => read(url, FILM, `${offset}-${offset + 249_999}`)).toBe('near');

  await eventually(async () => (await hint({ src: '/title/master.m3u8', t: '65' })).near).toBe(true);
  const asked = origin.requests;
  expect((await hint({ src: '/title/master.m3u8', t: '65' })).near).toBe(true);
  expect(origin.requests).toBe(asked);
});

test('the playlists of a title that the budget has no room for are near for the next viewer', async () => {
  const full = await startManagedLocations({
    origin: origin.url,
    locations: 1,
    vars: { ...vars, CACHE_BUDGET: '1kB' },
  });
  onTestFinished(full.close);
  await eventually(() => read(full.url, '/title/master.m3u8')).toBe('near');
  expect((await full.stats()).storedBytes).toBe(0);
});

test("a viewer's hints are bounded", async () => {
  const headers = newViewer();
  const hint = async () => (await fetch(route(edge.url, 'hint', { src: FILM, t: '1' }), { headers })).status;
  const statuses = await Promise.all(Array.from({ length: 80 }, hint));
  expect(new Set(statuses)).toEqual(new Set([200, 429]));
});
