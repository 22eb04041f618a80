import { fileURLToPath } from 'node:url';
import { afterAll, expect, test } from 'vitest';
import { addCounts } from '../../../cli/stack/counts.ts';
import { STANDARD } from '../../../cli/stack/distance.ts';
import { startLocations } from '../../../cli/stack/locations.ts';

const main = fileURLToPath(new URL('probe-worker.ts', import.meta.url));
const rig = await startLocations({ main, locations: 2, cacheBytes: 2500, callLimit: 10 });
afterAll(() => rig.close());

const order = async (location, ...words) =>
  (await fetch(rig.urls[location], { method: 'POST', body: JSON.stringify(words) })).json();
const value = async (location, ...words) => (await order(location, ...words)).value;

async function used(work) {
  const before = await rig.counts();
  await work();
  return addCounts(await rig.counts(), before, -1);
}

test('a location has two isolates of its own, and either may get a request', async () => {
  const seenIn = async (location) =>
    new Set(await Promise.all(Array.from({ length: 12 }, () => value(location, 'isolate'))));
  const [first, second] = [await seenIn(0), await seenIn(1)];
  expect([first.size, second.size, first.union(second).size]).toEqual([2, 2, 4]);
});

test('R2 is far, shared and counted', async () => {
  const counts = await used(async () => {
    expect((await order(0, 'r2Put', 'piece')).seconds).toBeGreaterThanOrEqual(STANDARD.write - 0.002);
    const read = await order(1, 'r2Get', 'piece');
    expect(read.value).toBe('bc');
    expect(read.seconds).toBeGreaterThanOrEqual(STANDARD.far - 0.002);
  });
  expect(counts).toMatchObject({ workerRequests: 2, r2ClassA: 1, r2ClassB: 1 });
});

test('a KV write does not show at once, in a location that has read the key or in one that has not', async () => {
  const counts = await used(async () => {
    expect(await value(0, 'kvGet', 'key')).toBe(null);
    await order(0, 'kvPut', 'key', 1);
    expect([await value(0, 'kvGet', 'key'), await value(1, 'kvGet', 'key')]).toEqual([null, null]);
    await rig.ageKv();
    await order(0, 'kvPut', 'key', 2);
    expect(await value(1, 'kvGet', 'key')).toBe(1);
  });
  expect(counts).toMatchObject({ kvReads: 4, kvWrites: 2 });
});

test("a location's Cache API is its own, answers ranges, and drops what was used least recently", async () => {
  await order(0, 'cachePut', 'a', 'abc'.padEnd(1000));
  await order(0, 'cachePut', 'b', ''.padEnd(1000));
  expect(await value(0, 'cacheMatch', 'a', { range: 'bytes=1-2' })).toEqual([206, 'a', 'bc']);
  expect(await value(1, 'cacheMatch', 'a')).toBe(null);

  await order(0, 'cachePut', 'c', ''.padEnd(1000));
  await order(0, 'cachePut', 'd', 'text', 'no-store');
  const statuses = await Promise.all([...'abcd'].map(async (key) => (await value(0, 'cacheMatch', key))?.[0]));
  expect(statuses).toEqual([200, undefined, 200, undefined]);
});

test('a Durable Object is far, and so are its own calls, of which the seventh waits; its rows and alarms are counted', async () => {
  const before = await rig.counts();
  const outer = await order(0, 'object');
  expect(outer.value.seconds).toBeGreaterThanOrEqual(2 * STANDARD.far - 0.004);
  expect(outer.seconds).toBeGreaterThan(outer.value.seconds + STANDARD.far / 3);
  await expect.poll(async () => (await rig.counts()).objectAlarms, { timeout: 30_000 }).toBe(1);
  const counts = addCounts(await rig.counts(), before, -1);
  expect(counts).toMatchObject({ objectRequests: 1, r2ClassB: 7, queuedCalls: 1 });
  expect(counts.rowsWritten).toBeGreaterThanOrEqual(4);
  expect(counts.objectSeconds).toBeGreaterThan(STANDARD.far);
});

test('calls past the limit throw, even those that a reply makes as it streams', async () => {
  expect(await value(0, 'callsWhileStreaming', 10)).toBe('made');
  expect(await value(0, 'callsWhileStreaming', 11)).toMatch(/Too many subrequests/);
});
