import { afterAll, afterEach, expect, onTestFinished, test } from 'vitest';
import { eventually, expectBytes, newViewer, openStrictEdge } from '../../support/edge.ts';
import { startScriptedOrigin } from '../../support/scripted-origin.ts';

const origin = await startScriptedOrigin();
const vars = { POLICY: 'uniseg-fsjs' };
const edge = await openStrictEdge({ origin: origin.url, vars });
afterAll(() => Promise.all([edge.close(), origin.close()]));
afterEach(async () => expect((await edge.platform({ newIsolate: true })).violations).toEqual([]));

let files = 0;
const addFile = (size = 8e6) => origin.add({ size, headers: { etag: `"${++files}"` } });

async function ownEdge(more) {
  const own = await openStrictEdge({ origin: origin.url, vars: { ...vars, ...more } });
  onTestFinished(() => own.close());
  return own;
}

test('with 50 calls allowed, a download over more pieces than that still arrives whole', async () => {
  const free = await ownEdge({ CALL_LIMIT: '50', SEGMENT_SIZE: '300kB', PREFIX_PERCENT: '1' });
  const file = addFile(30e6);
  await expectBytes(free, file);
  await free.warm(file.path);
  expect((await free.stats()).pieces).toBeGreaterThan(60);
  await free.platform({ newIsolate: true });
  await expectBytes(free, file);
  const { mostCalls, violations } = await free.seen();
  expect(violations).toEqual([]);
  expect(mostCalls).toBeGreaterThan(25);
  expect((await free.stats()).bypasses['call-limit']).toBe(1);
});

test('no key is written twice in a second, however fast the cache churns', async () => {
  const small = await ownEdge({ CACHE_BUDGET: '3MB', POLICY: 'uniseg-fsjs-d' });
  const rivals = [addFile(), addFile()];
  for (let round = 0; (await small.seen()).writes < 40; round++) {
    await expectBytes(small, rivals[round % 2], 0, 5000, { headers: newViewer() });
    expect((await small.stats()).storedBytes).toBeLessThanOrEqual(3e6);
    expect(round).toBeLessThan(5000);
  }
  await small.settled();
  expect((await small.seen()).violations).toEqual([]);
});

test('a manifest a minute stale, listing pieces that are gone or a file that has changed, costs no byte', async () => {
  const file = addFile();
  await edge.warm(file.path);
  await edge.platform({ staleKv: true, newLocation: true });
  await fetch(edge.url + file.path, { method: 'HEAD' });
  await edge.purge({ src: file.path });
  await edge.platform({ staleKv: true, newLocation: true });
  await expectBytes(edge, file);
  expect((await edge.stats()).bypasses['piece-missing']).toBeGreaterThan(0);

  const changing = addFile();
  await edge.warm(changing.path);
  await edge.platform({ staleKv: true, newLocation: true });
  await fetch(edge.url + changing.path, { method: 'HEAD' });
  await edge.purge({ src: changing.path });
  await edge.platform({ staleKv: true, newLocation: true });
  changing.replace({ size: 8e6, headers: { etag: '"new"' } });
  await expectBytes(edge, changing);
  await expectBytes(edge, changing, 100, 5000);
});

test('while KV still says that a video is absent, a warm that was waited for is already in use', async () => {
  const file = addFile();
  await edge.platform({ staleKv: true });
  await expectBytes(edge, file, 0, 100);
  await edge.warm(file.path);
  const readsKvAgainAt = Date.now() + 1500;
  while (Date.now() < readsKvAgainAt)
    expect((await expectBytes(edge, file, 0, 100)).get('cache-status')).toBe('Snapseek; hit');
});

test('replies and fills need no time after a reply has ended, and demand flows again once it is given', async () => {
  const [file, later] = [addFile(), addFile()];
  await edge.platform({ noWaitUntil: true });
  await expectBytes(edge, file);
  expect((await edge.admin('warm', { src: file.path }, 'POST')).status).toBe(202);
  await edge.settled();
  await eventually(async () => (await expectBytes(edge, file)).get('cache-status')).toBe('Snapseek; fwd=partial');

  await edge.platform({});
  await eventually(async () =>
    (await expectBytes(edge, later, 0, 5000, { headers: newViewer() })).get('cache-status'),
  ).toBe('Snapseek; hit');
});

test('pieces come from memory, then the Cache API, and from R2 where that keeps nothing', async () => {
  const file = addFile();
  await edge.warm(file.path);
  const source = async (rules) => {
    await edge.platform(rules);
    return (await expectBytes(edge, file, 0, 5000)).get('server-timing').split('desc=')[1];
  };
  expect(await source({ newLocation: true })).toBe('r2');
  await eventually(() => source({ newIsolate: true })).toBe('cache');
  await eventually(() => source({})).toBe('memory');
  expect(await source({ newIsolate: true, cacheKeepsNothing: true })).toBe('r2');
  expect(await source({ newIsolate: true, failing: ['cache'] })).toBe('r2');
  expect((await edge.seen()).point).toMatchObject({ blobs: [file.path, 'complete'] });
});

test.each([
  ['kv', 'failing', 'kv-failed'],
  ['kv', 'hanging', 'kv-slow'],
  ['r2', 'failing', 'r2-failed'],
  ['r2', 'hanging', 'r2-slow'],
  ['ledger', 'failing', 'ledger-failed'],
])('with %s %s, viewers get their bytes and the log says %s', async (store, how, cause) => {
  const own = await ownEdge({ STORAGE_TIMEOUT: how === 'hanging' ? '300ms' : '30s' });
  const [warm, cold] = [addFile(), addFile()];
  await own.warm(warm.path);
  await own.platform({ [how]: [store], newLocation: true });
  await expectBytes(own, cold);
  await eventually(async () => (await expectBytes(own, warm)) && own.logs.join()).toContain(`"cause":"${cause}"`);
  expect(await own.seek({ src: warm.path, t: '5' })).toMatchObject({ time: 5, reason: 'miss' });
});

test('a hit waits on no Ledger', async () => {
  const file = addFile();
  await edge.warm(file.path);
  await edge.platform({ hanging: ['ledger'], newIsolate: true });
  expect((await expectBytes(edge, file, 0, 5000)).get('cache-status')).toBe('Snapseek; hit');
});

test('fills and evictions that a failing store held up are done once it is back', async () => {
  const file = addFile();
  await edge.platform({ failing: ['r2', 'kv'] });
  const refused = await edge.admin('warm', { src: file.path, wait: '1' }, 'POST');
  expect([refused.status, (await refused.json()).error]).toEqual([502, expect.stringContaining('r2-failed')]);
  await eventually(async () => (await edge.stats()).failing).toBe(1);
  await edge.platform({ newIsolate: true });
  await edge.settled();
  expect((await edge.stats()).failing).toBe(0);
  expect((await expectBytes(edge, file, 0, 5000)).get('cache-status')).toBe('Snapseek; hit');
  const objects = await edge.r2Objects();
  expect(objects.reduce((sum, { size }) => sum + size, 0)).toBe((await edge.stats()).storedBytes);
});
