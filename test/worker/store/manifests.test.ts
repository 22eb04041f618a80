import { env } from 'cloudflare:workers';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Calls } from '../../../worker/common/calls.ts';
import { ledgerOf } from '../../../worker/ledger/stub.ts';
import { Manifests } from '../../../worker/store/manifests.ts';
import { NearCache } from '../../../worker/store/near-cache.ts';
import { Records } from '../../../worker/store/records.ts';

const MINUTE = 60_000;

beforeEach(() => vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => vi.useRealTimers());

const newIsolate = () => new Manifests(new Records(env.MANIFESTS, new NearCache(30), 30), () => {});

/** A manifest that the location heard of ten minutes ago, and that KV does not have. */
async function heardLongAgo() {
  const behind = [];
  const scope = { host: 'edge.example', calls: new Calls(1000), background: (work) => behind.push(work) };
  const manifest = {
    key: `/${crypto.randomUUID()}.mp4`,
    version: '0-a-b',
    revision: Date.now(),
    pieces: [],
    packs: [],
  };
  newIsolate().remember(scope, manifest);
  await Promise.all(behind);
  vi.advanceTimersByTime(10 * MINUTE);
  return { manifest, scope, find: (isolate) => isolate.find(scope, manifest.key) };
}

test('an old manifest is used without KV while its Ledger has dropped nothing since', async () => {
  const { manifest, find } = await heardLongAgo();
  const isolate = newIsolate();
  isolate.noteLastDrop(0, Date.now() - 20 * MINUTE);
  expect(await find(isolate)).toEqual(manifest);
  expect(isolate.isOld(manifest.key)).toBe(true);
});

test.each([
  ['has dropped a video since', 0, 5 * MINUTE, 0],
  ['dropped one so shortly before that KV may not have shown it', 0, 11 * MINUTE, 0],
  ['has not been heard for a minute', 0, 20 * MINUTE, MINUTE],
  ["is another shard's", 1, 20 * MINUTE, 0],
])('KV is asked when the Ledger %s', async (_, shard, droppedAgo, silence) => {
  const { find } = await heardLongAgo();
  const isolate = newIsolate();
  isolate.noteLastDrop(shard, Date.now() - droppedAgo);
  vi.advanceTimersByTime(silence);
  expect(await find(isolate)).toBeUndefined();
  // The location's old copy must not pass for as recent as KV's answer.
  vi.advanceTimersByTime(2000);
  expect(await find(isolate)).toBeUndefined();
});

test('an isolate heeds a purge that another in its location was told of, though that one never had the video', async () => {
  const { manifest, scope, find } = await heardLongAgo();
  const isolate = newIsolate();
  isolate.remember({ ...scope, background() {} }, manifest);
  await vi.waitFor(async () => {
    await newIsolate().retireNear(scope, manifest.key, manifest.version);
    vi.advanceTimersByTime(1000);
    expect(await find(isolate)).toBeUndefined();
  });
});

test('a purge counts as a drop even if the Ledger has forgotten the video', async () => {
  const ledger = ledgerOf(env, 7);
  expect((await ledger.report([])).droppedAt).toBe(0);
  await ledger.purge('/forgotten.mp4', false);
  expect((await ledger.report([])).droppedAt).toBeGreaterThan(0);
});
