import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { manifestKey } from '../../../worker/store/names.ts';
import { eventually, openEdge, openStrictEdge } from '../../support/edge.ts';
import { timed } from '../../support/manifests.ts';
import { filler, useSite, viewerOf } from '../../support/titles.ts';

const site = await useSite();

async function edgeWith(vars, options = {}) {
  const edge = await openEdge({ origin: site.url, vars, ...options });
  onTestFinished(() => edge.close());
  return edge;
}

/** A lone media playlist of twelve 5 s segments, which lie in a folder of their own. */
function title(name, sizeOf) {
  const segments = Array.from({ length: 12 }, (_, at) => [`/${name}/media/s${at}.m4s`, filler(name + at, sizeOf(at))]);
  site.put({
    [`/${name}/a.m3u8`]: `${timed('media/s', Array(12).fill(5))}#${name}`,
    [`/${name}/media/s.mp4`]: filler(name, 500),
    ...Object.fromEntries(segments),
  });
  return `/${name}/a.m3u8`;
}

it('holds the budget in true bytes when segments are far larger than those sampled, and evicts titles whole', async () => {
  const edge = await edgeWith({ CACHE_BUDGET: '200kB', POLICY: 'expseg-fsjs-d' });
  const uneven = title('uneven', (at) => ([2, 6, 10].includes(at) ? 1000 : 90_000 + at));
  const even = title('even', () => 25_000);
  for (const src of [uneven, even]) {
    const { storedBytes, wantedBytes } = await edge.warm(src);
    await edge.settled();
    expect(storedBytes).toBe(wantedBytes);
    expect(storedBytes).toBeGreaterThan(100_000);
    expect((await edge.r2Objects()).reduce((sum, { size }) => sum + size, 0)).toBe(storedBytes);
    expect(storedBytes).toBeLessThanOrEqual(200_000);
  }
  await eventually(async () => (await edge.map(uneven)).points).toEqual([]);
  await edge.purge({ src: even });
  expect(await edge.r2Objects()).toEqual([]);
});

it('finds the title of an uncached segment in an isolate that never served the playlist', async () => {
  const stateDir = mkdtempSync(join(tmpdir(), 'snapseek-state-'));
  onTestFinished(() => rmSync(stateDir, { recursive: true }));
  const vars = { LEDGER_SHARDS: '3', POLICY: 'uniseg-fsjs' };
  const src = title('found', () => 2000);
  const first = await openEdge({ origin: site.url, vars, stateDir });
  await viewerOf(first)(first.route('index', { src }));
  await first.settled();
  await first.close();

  const edge = await edgeWith(vars, { stateDir });
  expect((await viewerOf(edge)('/found/media/s7.m4s')).cache).toBe('fwd=miss');
  await eventually(() => edge.videos()).toMatchObject([{ src, plays: 1 }]);
  await eventually(async () => (await viewerOf(edge)('/found/media/s8.m4s')).cache).toBe('hit');
});

it('takes in no segment as a video when its playlist is served from elsewhere', async () => {
  const edge = await edgeWith({});
  const fragment = (at) => Buffer.concat([Buffer.from('\0\0\0\x18styp'), filler(at, 3000 + at)]);
  const files = [0, 1, 2].flatMap((at) => [
    [`/stray/${at}.ts`, filler(at, 3000)],
    [`/stray/${at}.mp4`, fragment(at)],
  ]);
  for (const [path, bytes] of Object.entries(site.put(Object.fromEntries(files)))) {
    expect((await viewerOf(edge)(path)).bytes).toEqual(bytes);
  }
  await eventually(() => edge.logs.filter((line) => line.includes('title-part')).length).toBe(3);
  expect(await edge.stats()).toMatchObject({ videos: 0, storedBytes: 0 });
  expect(site.timesAsked('/stray/0.ts')).toBe(1);
});

it('serves a long-unchecked segment at once while its title is fresh, and drops the title if it has changed', async () => {
  const edge = await edgeWith({ REVALIDATE_AFTER: '5s', POLICY: 'uniseg-fsjs' });
  const get = viewerOf(edge);
  const src = title('vouched', () => 2000);
  await edge.warm(src);
  const staleAt = Date.now() + 5000;
  const path = '/vouched/media/s2.m4s';
  site.put({ [path]: filler('new', 2001) });
  await eventually(() => Date.now()).toBeGreaterThan(staleAt);

  await get(src);
  // A reply that had waited for the origin would have the new bytes.
  expect(await get(path)).toMatchObject({ cache: 'hit', bytes: filler('vouched2', 2000) });
  await eventually(async () => (await get(path)).bytes).toEqual(filler('new', 2001));
  expect(edge.logs.join()).toContain('file-changed');
});

it('counts a segment as failing while the origin fails, but not once it is missing, and fills it on the next warm', async () => {
  const edge = await edgeWith({});
  const src = title('holed', () => 2000);
  const answerWith = (status) =>
    site.answers.set('/holed/media/s4.m4s', (_, response) => Boolean(response.writeHead(status).end()));
  answerWith(500);
  await (await edge.admin('warm', { src, wait: '1' }, 'POST')).arrayBuffer();
  await eventually(() => edge.stats()).toMatchObject({ failing: 1 });
  expect(await (await edge.admin('metrics')).text()).toContain('\nsnapseek_failing_files 1\n');

  answerWith(404);
  await edge.warm(src);
  await eventually(() => edge.stats()).toMatchObject({ pending: 0, failing: 0 });

  site.answers.clear();
  await edge.warm(src);
  await eventually(async () => (await viewerOf(edge)('/holed/media/s4.m4s')).cache).toBe('hit');
});

it.each([
  ['a file', () => Object.keys(site.put({ '/lost.bin': filler('lost', 2000) }))[0], '/lost.bin'],
  ["a title's segment", () => title('lost', () => 2000), '/lost/media/s4.m4s'],
])('writes the manifest of %s again once KV has lost it', async (_, publish, path) => {
  const edge = await openStrictEdge({ origin: site.url });
  onTestFinished(() => edge.close());
  const src = publish();
  await edge.warm(src);
  await edge.settled();
  const kv = await edge.miniflare.getKVNamespace('MANIFESTS');
  await kv.delete(await manifestKey(src));
  await edge.platform({ newLocation: true, backdate: 3_600_000 });

  const { bytes, cache } = await viewerOf(edge)(path);
  expect(cache).toBe('fwd=miss');
  await viewerOf(edge)(src);
  await eventually(async () => kv.get(await manifestKey(src))).not.toBeNull();
  await edge.platform({ newLocation: true });
  expect(await viewerOf(edge)(path)).toMatchObject({ cache: 'hit', bytes });
});
