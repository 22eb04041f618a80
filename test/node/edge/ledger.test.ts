import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { eventually, expectBytes, newViewer, openEdge } from '../../support/edge.ts';
import { startScriptedOrigin } from '../../support/scripted-origin.ts';

const origin = await startScriptedOrigin();
afterAll(() => origin.close());

let files = 0;
const addFile = (options) => origin.add({ size: 6e6, headers: { etag: `"${++files}"` }, ...options });
const r2Bytes = async (edge) => (await edge.r2Objects()).reduce((sum, { size }) => sum + size, 0);
const sourcesOf = async (edge) =>
  (await edge.videos({ limit: '100' })).filter((video) => video.storedBytes > 0).map(({ src }) => src);
const play = (edge, file, path) => expectBytes(edge, file, 0, 5000, { path, headers: newViewer() });

async function edgeWith(vars, stateDir) {
  const edge = await openEdge({ origin: origin.url, vars: { POLICY: 'uniseg-fsjs-d', ...vars }, stateDir });
  onTestFinished(() => edge.close().catch(() => {}));
  return edge;
}

test('the budget holds, and eviction deletes from R2', async () => {
  const edge = await edgeWith({ CACHE_BUDGET: '4.5MB' });
  const videos = [addFile(), addFile(), addFile()];
  for (const file of videos) {
    await play(edge, file);
    await edge.settled();
    expect(await r2Bytes(edge)).toBeLessThanOrEqual(4.5e6);
  }
  expect(await sourcesOf(edge)).toEqual([videos[1].path, videos[2].path]);
  expect(await r2Bytes(edge)).toBe((await edge.stats()).storedBytes);
});

test('60 viewers opening one cold video cost at most 5 reads of its start', async () => {
  const edge = await edgeWith({});
  const file = addFile({ size: 1.5e6, script: () => new Promise((resolve) => setTimeout(resolve, 150)) });
  const open = async () =>
    Buffer.from(
      await (await fetch(edge.url + file.path, { headers: { range: 'bytes=0-', ...newViewer() } })).arrayBuffer(),
    );
  for (const body of await Promise.all(Array.from({ length: 60 }, open))) expect(body.equals(file.slice())).toBe(true);
  await edge.settled();
  // Indexing asks twice more for one byte, to see whether the validator is steady.
  expect(file.requests.filter(({ range }) => range.start < 500_000 && range.end > 1).length).toBeLessThanOrEqual(5);
});

test('a piece lost from R2 is filled again, and an object with no row is swept', async () => {
  const edge = await edgeWith({});
  const file = addFile();
  // Without waiting, so that nothing is brought near.
  await edge.admin('warm', { src: file.path }, 'POST');
  await edge.settled();
  await eventually(async () => (await edge.videos())[0].storedBytes).toBeGreaterThan(0);
  const before = await edge.r2Objects();
  const bucket = await edge.miniflare.getR2Bucket('PIECES');
  await bucket.delete(before[0].key);
  await bucket.put('v1/0-lost-version/0-3', 'abc');
  await bucket.put('notes.txt', 'not ours');
  // The isolate has only the manifest from before the fill, and a map has it ask for the latest.
  await edge.map(file.path);
  // Not from the first byte, since a download would pass over what is kept.
  await expectBytes(edge, file, 1, file.size);
  await edge.admin('sweep', {}, 'POST');
  const sizes = (objects) => objects.map(({ size }) => size).sort();
  await eventually(async () => sizes(await edge.r2Objects())).toEqual(sizes([{ size: 8 }, ...before]));
});

test('at the debug level, and only there, each reply is logged, without its query', async () => {
  const [quiet, talkative] = await Promise.all([edgeWith({}), edgeWith({ LOG_LEVEL: 'debug' })]);
  const file = addFile();
  const replies = ({ logs }) => logs.filter((line) => line.includes('"reply"')).map((line) => JSON.parse(line));
  for (const edge of [quiet, talkative]) await play(edge, file, `${file.path}?token=secret`);
  await eventually(() => replies(talkative)).toEqual([
    {
      level: 'debug',
      event: 'reply',
      method: 'GET',
      path: file.path,
      range: 'bytes 0-4999/6000000',
      status: 206,
      cache: 'Snapseek; fwd=miss',
    },
  ]);
  expect(replies(quiet)).toEqual([]);
});

test('a full cache comes through a restart, a smaller budget and another number of shards', async () => {
  const stateDir = await mkdtemp(join(tmpdir(), 'snapseek-'));
  onTestFinished(() => rm(stateDir, { recursive: true, force: true }));
  const videos = Array.from({ length: 4 }, () => addFile());
  let edge = await edgeWith({}, stateDir);
  await Promise.all(videos.map(({ path }) => edge.warm(path)));
  const { storedBytes } = await edge.stats();
  const restart = async (vars) => {
    await edge.close();
    edge = await edgeWith(vars, stateDir);
  };

  await restart({});
  expect((await expectBytes(edge, videos[0], 0, 5000)).get('cache-status')).toBe('Snapseek; hit');
  expect((await edge.stats()).storedBytes).toBeGreaterThanOrEqual(storedBytes);

  await restart({ CACHE_BUDGET: '7MB' });
  await eventually(async () => (await edge.stats()).storedBytes).toBeLessThanOrEqual(7e6);
  await edge.settled();
  expect(await sourcesOf(edge)).toHaveLength(2);

  await restart({ LEDGER_SHARDS: '4' });
  await edge.settled();
  await Promise.all(videos.map(({ path }) => edge.warm(path)));
  await eventually(async () => (await edge.stats()).videos).toBe(4);
  await eventually(() => r2Bytes(edge)).toBe(storedBytes);
  for (const file of videos) await expectBytes(edge, file);
});

test('a flood of made-up paths and queries neither evicts the hot videos nor grows the Ledger past its limit', async () => {
  const edge = await edgeWith({ CACHE_BUDGET: '20MB', MAX_VIDEOS: '12' });
  const hot = [addFile(), addFile(), addFile()];
  await Promise.all(hot.map(({ path }) => edge.warm(path)));
  for (let count = 0; count < 60; count++) {
    await play(edge, hot[0], `${hot[0].path}?junk=${count}`);
    await (await fetch(`${edge.url}/made-up-${count}.mp4`)).arrayBuffer();
    await edge.map(`/made-up-${count}.mp4`);
  }
  await edge.settled();
  expect(await sourcesOf(edge)).toEqual(expect.arrayContaining(hot.map(({ path }) => path)));
  expect((await edge.stats()).videos).toBeLessThanOrEqual(6);

  const others = Array.from({ length: 20 }, () => addFile());
  for (const { path } of others) await fetch(edge.route('index', { src: path }));
  expect((await edge.stats()).videos).toBe(12);
  expect(await sourcesOf(edge)).toEqual(expect.arrayContaining(hot.map(({ path }) => path)));
});

test('MIN_LIFETIME spares hits the check that max-age=0 asks for', async () => {
  const checksFor = async (vars) => {
    const edge = await edgeWith(vars);
    const file = addFile({ headers: { 'cache-control': 'public, max-age=0' } });
    await edge.warm(file.path);
    const before = file.requests.length;
    await expectBytes(edge, file, 0, 100);
    return file.requests.length - before;
  };
  expect(await Promise.all([checksFor({}), checksFor({ MIN_LIFETIME: '10min' })])).toEqual([1, 0]);
});

test('an origin whose ranges do not give the total is served and cached', async () => {
  const edge = await edgeWith({});
  const script = ({ range }) => range && { headers: { 'content-range': `bytes ${range.start}-${range.end - 1}/*` } };
  const file = addFile({ script });
  expect((await expectBytes(edge, file, 5e6, 5.1e6)).get('content-range')).toBe('bytes 5000000-5099999/6000000');
  await edge.warm(file.path);
  expect((await expectBytes(edge, file)).get('cache-status')).toBe('Snapseek; fwd=partial');
});

test('viewers who share a read that breaks before its first byte do not freeze the isolate', async () => {
  const edge = await edgeWith({ HEDGE_AFTER: '0s', REVALIDATE_AFTER: '1h', IGNORE_QUERY: 'sig' });
  const file = addFile();
  await edge.warm(file.path);
  const failsFrom = file.requests.length;
  // The token's check is slow, so that reads are begun alongside it; and those break off.
  file.script = async ({ range }, count) => {
    await new Promise((resolve) => setTimeout(resolve, range.end - range.start === 1 ? 120 : 200));
    return range.start === 3e6 && count <= failsFrom + 12 ? { cutAfter: 0 } : undefined;
  };
  const headers = { range: 'bytes=3000000-3099999' };
  const read = () => fetch(`${edge.url}${file.path}?sig=a`, { headers }).then((reply) => reply.arrayBuffer());
  await Promise.allSettled([read(), read(), read()]);
  file.script = undefined;
  await expectBytes(edge, file, 3e6, 3.1e6);
});
