// What must hold in every location, whatever each has near and however stale its view of KV.
import { readdir, readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import * as fc from 'fast-check';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { makeClip } from '../../cli/clips/clip.ts';
import { withStoreDelay } from '../../cli/stack/distance.ts';
import { checkedRead } from '../../scripts/soak/checked-read.ts';
import { fetchMap, startManagedLocations } from '../../scripts/stack/managed-edge.ts';
import { signPath } from '../../worker/common/signature.ts';
import { startScriptedOrigin } from '../support/scripted-origin.ts';

const LOCATIONS = 3;
/** Less than docs/architecture.md promises, since KV's times are scaled down here. */
const PURGE_MS = 120_000;

vi.setConfig({ testTimeout: 3 * PURGE_MS });

const origin = await startScriptedOrigin();
afterAll(() => origin.close());
const clip = await readFile(await makeClip({ seconds: 30 }));

async function useLocations(vars) {
  const edge = await startManagedLocations({
    origin: origin.url,
    locations: LOCATIONS,
    distance: { ...withStoreDelay(0.02), kvTimeScale: 0.05 },
    // Less than the videos, so that locations lose what they have brought near.
    cacheBytes: 8e6,
    vars: { STORAGE_TIMEOUT: '30s', ORIGIN_TIMEOUT: '30s', SEGMENT_SIZE: '4s', LOG_LEVEL: 'off', ...vars },
  });
  afterAll(() => edge.close());
  return edge;
}

/** The clip with other bytes all through its media data, under the same index. */
function versionOf(number) {
  const bytes = Buffer.from(clip);
  for (let at = clip.indexOf('mdat') + 4; at < bytes.length; at += 64) bytes[at] = number;
  return { bytes, headers: { etag: `"${number}"` } };
}

const share = fc.noBias(fc.nat(999_999)).map((drawn) => drawn / 1e6);

/** A viewer's read: where, of which file, from how far in, and whether it is bounded, open or abandoned. */
const reads = fc.record({
  location: fc.nat(LOCATIONS - 1),
  file: share,
  from: fc.oneof(fc.constant(0), share),
  length: fc.oneof(fc.nat(70_000), fc.nat(2_500_000)),
  manner: fc.constantFrom('bounded', 'bounded', 'open', 'abandoned', 'whole'),
  viewer: fc.constantFrom('a', 'b', 'c', 'd'),
});

function perform(edge, path, versions, { location, from, length, manner, viewer }) {
  const first = Math.floor(from * versions[0].length);
  const range = manner === 'whole' ? undefined : { first, last: manner === 'bounded' ? first + length : undefined };
  return checkedRead(edge.urls[location] + path, versions, {
    range,
    viewer,
    leaveAfter: manner === 'abandoned' ? length : undefined,
  });
}

const startOf = (edge, path, versions, location) =>
  checkedRead(edge.urls[location] + path, versions, { range: { first: 0, last: 99_999 } });

/** Warms a video, and has every location serve its start from the cache. */
async function spread(edge, file, path = file.path) {
  await edge.warm(file.path);
  for (const [location, url] of edge.urls.entries()) {
    await fetchMap(url, path);
    await expect
      .poll(() => startOf(edge, path, [file.slice()], location), { timeout: PURGE_MS })
      .toMatchObject({ kind: 'right', cached: true });
  }
}

describe.concurrent('with default lifetimes', async () => {
  const edge = await useLocations({ CACHE_BUDGET: '40MB' });

  test('any reads, in any locations at once, get exactly their bytes', async () => {
    const title = dirname(await makeClip({ seconds: 24, format: 'hls-ts' }));
    const titleFiles = await Promise.all(
      (await readdir(title)).map(async (name) =>
        origin.add({ path: `/title/${name}`, bytes: await readFile(join(title, name)) }),
      ),
    );
    const videos = [1, 2, 3].map((number) => origin.add(versionOf(number)));
    const files = [
      ...videos,
      ...videos,
      origin.add({ size: 5e6 }),
      ...titleFiles.filter(({ path }) => path.endsWith('.ts')),
    ];
    const opened = ['/title/index.m3u8', ...videos.map(({ path }) => path)];
    await Promise.all([edge.warm(opened[0]), edge.warm(opened[1])]);

    let cached = 0;
    const property = fc.asyncProperty(
      fc.array(reads, { minLength: 1, maxLength: 6 }),
      fc.constantFrom(...opened),
      async (batch, video) => {
        const opening = fetchMap(edge.urls[batch[0].location], video);
        const outcomes = await Promise.all(
          batch.map((read) => {
            const file = files[Math.floor(read.file * files.length)];
            return perform(edge, file.path, [file.slice()], read);
          }),
        );
        await opening;
        expect(outcomes.filter(({ kind }) => kind !== 'right')).toEqual([]);
        cached += outcomes.filter((outcome) => outcome.cached).length;
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 40, endOnFailure: true });
    expect(cached).toBeGreaterThan(10);
  });

  test('a purge reaches every location, and no reply meanwhile mixes two versions', async () => {
    const file = origin.add(versionOf(4));
    const before = file.slice();
    await spread(edge, file);
    file.replace(versionOf(5));
    await edge.purge(file.path);

    // Only starts are read, which each location has whole, so that nothing but the purge can tell it of the change.
    const everywhere = async () => {
      const tries = edge.urls.flatMap((_, location) => Array.from({ length: 8 }, () => location));
      const outcomes = await Promise.all(tries.map((location) => startOf(edge, file.path, [file.slice()], location)));
      return outcomes.every(({ kind }) => kind === 'right');
    };
    for (const location of edge.urls.keys()) {
      expect((await startOf(edge, file.path, [before, file.slice()], location)).kind).not.toBe('wrong');
    }
    await expect.poll(everywhere, { timeout: PURGE_MS, interval: 1000 }).toBe(true);
    const property = fc.asyncProperty(reads, async (read) => {
      expect(await perform(edge, file.path, [file.slice()], read)).toMatchObject({ kind: 'right' });
    });
    await fc.assert(property, { seed: 2, numRuns: 20, endOnFailure: true });
  });
});

describe.concurrent('with signed URLs and a lifetime of one second', async () => {
  const KEY = 'a-key-of-sixteen-or-more';
  const edge = await useLocations({ SIGNING_KEY: KEY, REVALIDATE_AFTER: '1s' });
  const sign = (path, seconds = 3600, key = KEY) => signPath(key, { path, expires: Date.now() / 1000 + seconds });

  test('what a location has near opens to a right signature, and to nothing else', async () => {
    const [file, other] = [origin.add(versionOf(6)), origin.add(versionOf(7))];
    const signed = await sign(file.path);
    await spread(edge, file, signed);
    const wrongPaths = [
      file.path,
      await sign(file.path, -5),
      await sign(file.path, 3600, 'not-a-key-of-this-edge'),
      (await sign(other.path)).replace(other.path, file.path),
    ];
    const routes = [
      (path) => path,
      ...['map', 'seek', 'index'].map((name) => (src) => `/_/${name}?${new URLSearchParams({ src, t: '5' })}`),
    ];

    const property = fc.asyncProperty(
      reads,
      fc.constantFrom(...wrongPaths),
      fc.constantFrom(...routes),
      async (read, wrong, route) => {
        expect(await perform(edge, signed, [file.slice()], read)).toMatchObject({ kind: 'right' });
        const refused = await fetch(edge.urls[read.location] + route(wrong), {
          headers: { 'user-agent': read.viewer },
          redirect: 'manual',
        });
        expect([refused.status, (await refused.bytes()).length < 1000]).toEqual([403, true]);
      },
    );
    await fc.assert(property, { seed: 3, numRuns: 40, endOnFailure: true });
  });

  test('while a file keeps changing each reply is of one version, and then every location serves the last', async () => {
    const file = origin.add(versionOf(10));
    const signed = await sign(file.path);
    const versions = [file.slice()];
    await spread(edge, file, signed);

    const steps = fc.array(
      fc.oneof({ arbitrary: reads, weight: 11 }, { arbitrary: fc.constant('change'), weight: 1 }),
      { maxLength: 6 },
    );
    const property = fc.asyncProperty(steps, async (batch) => {
      const changes = batch
        .filter((step) => step === 'change')
        .map(() => versionOf(10 + versions.length))
        .slice(0, 1);
      versions.push(...changes.map(({ bytes }) => bytes));
      const outcomes = Promise.all(
        batch.filter((step) => step !== 'change').map((read) => perform(edge, signed, versions, read)),
      );
      for (const change of changes) file.replace(change);
      // A reply that meets the change may be cut off, which a player notices. It may not be wrong.
      expect((await outcomes).filter(({ kind }) => kind === 'wrong')).toEqual([]);
    });
    await fc.assert(property, { seed: 4, numRuns: 50, endOnFailure: true });
    expect(versions.length).toBeGreaterThan(4);

    await new Promise((resolve) => setTimeout(resolve, 2000));
    for (const location of edge.urls.keys()) {
      for (let time = 0; time < 4; time++) {
        expect(await checkedRead(edge.urls[location] + signed, [file.slice()], {})).toMatchObject({ kind: 'right' });
      }
    }
  });
});
