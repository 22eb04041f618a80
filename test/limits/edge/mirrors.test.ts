import { randomBytes } from 'node:crypto';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { eventually, expectBytes, openEdge } from '../../support/edge.ts';
import { rawRequest } from '../../support/raw-request.ts';
import { startScriptedOrigin } from '../../support/scripted-origin.ts';

const origins = [await startScriptedOrigin(), await startScriptedOrigin()];
afterAll(() => Promise.all(origins.map((origin) => origin.close())));

const SIZE = 8e6;
const GAP = [3e6, 3.1e6];
let reads = 0;
/** Bytes of a gap that no read has yet brought near. */
const unread = () => [GAP[0] + 200 * ++reads, GAP[0] + 200 * reads + 100];
const down = () => ({ status: 503 });

/** One file on both mirrors, under different ETags. The first reports the lower load. */
async function mirrored({ same = true, vars } = {}) {
  const edge = await openEdge({ origin: origins.map(({ url }) => url), vars: { POLICY: 'uniseg-fsjs', ...vars } });
  onTestFinished(() => edge.close());
  const [path, bytes] = [`/${crypto.randomUUID()}.mp4`, randomBytes(SIZE)];
  const [a, b] = origins.map((origin, at) =>
    origin.add({
      path,
      bytes: same || at === 0 ? bytes : randomBytes(SIZE),
      headers: { etag: `"${at}"`, 'x-origin-load': `0.${1 + 8 * at}` },
    }),
  );
  return { edge, a, b };
}

test('requests follow the load that mirrors report, and their different ETags cost the cache nothing', async () => {
  const { edge, a, b } = await mirrored();
  await edge.warm(a.path);
  const { storedBytes } = await edge.stats();
  const shareOfA = async () => {
    for (let count = 0; count < 3; count++) await expectBytes(edge, a, ...unread());
    const [fromA, fromB] = [a.requests.length, b.requests.length];
    for (let count = 0; count < 10; count++) await expectBytes(edge, a, ...unread());
    return (a.requests.length - fromA) / (a.requests.length - fromA + b.requests.length - fromB);
  };
  expect(await shareOfA()).toBeGreaterThan(0.7);
  a.headers['x-origin-load'] = '5';
  expect(await shareOfA()).toBeLessThan(0.3);

  await expectBytes(edge, a, 0, 5000, { headers: { 'if-range': '"1"' } });
  await edge.settled();
  expect(await edge.stats()).toMatchObject({ storedBytes, bypasses: {} });
});

test.each(['cold', 'warm'])('a %s reply goes on from the other mirror when one dies in mid-stream', async (state) => {
  const { edge, a, b } = await mirrored();
  if (state === 'warm') await edge.warm(a.path);
  let died;
  for (const mirror of [a, b]) {
    mirror.script = () => {
      if (died) return died === mirror ? down() : undefined;
      died = mirror;
      return { cutAfter: 700_000 };
    };
  }
  await expectBytes(edge, a);
  expect(Object.values((await edge.stats()).origins).some(({ failures }) => failures > 0)).toBe(true);
});

test('a failed mirror is left alone, and used again once it is back', async () => {
  const { edge, a } = await mirrored();
  await edge.warm(a.path);
  a.script = down;
  const before = a.requests.length;
  for (let count = 0; count < 20; count++) await expectBytes(edge, a, ...unread());
  expect(a.requests.length - before).toBeLessThan(10);
  a.script = undefined;
  const sent = a.bytesSent;
  await eventually(async () => (await expectBytes(edge, a, ...unread())) && a.bytesSent).toBeGreaterThan(sent);
});

test.each(['cold', 'warm'])('a mirror with another version is never joined to a %s reply', async (state) => {
  const { edge, a, b } = await mirrored({ same: false });
  if (state === 'warm') await edge.warm(a.path);
  a.script = (_, count) => (count === before + 1 ? { cutAfter: 700_000 } : down());
  const before = a.requests.length;
  const { body, complete } = await rawRequest(edge.url, a.path);
  expect(complete).toBe(false);
  expect(body.equals(a.slice(0, body.length))).toBe(true);
  expect(b.requests.length).toBeGreaterThan(0);
  if (state === 'warm') expect((await expectBytes(edge, a, 0, 5000)).get('cache-status')).toBe('Snapseek; hit');
});

test('a mirror that was down when the video came in is compared later, and then used', async () => {
  const { edge, a, b } = await mirrored();
  b.script = down;
  await edge.warm(a.path);
  b.script = undefined;
  await eventually(
    async () => (await expectBytes(edge, a, ...unread())) && b.requests.some(({ range }) => range?.end === SIZE),
  ).toBe(true);
  await edge.settled();
  a.script = down;
  await eventually(async () => (await rawRequest(edge.url, a.path)).body.equals(a.slice())).toBe(true);
});

test('with the origin gone or silent, what is kept still plays, stale too, and the rest fails by name', async () => {
  const origin = await startScriptedOrigin();
  const vars = { POLICY: 'uniseg-fsjs', REVALIDATE_AFTER: '0s', ORIGIN_TIMEOUT: '3s' };
  const edge = await openEdge({ origin: origin.url, vars });
  onTestFinished(() => edge.close());
  const file = origin.add({ size: SIZE });
  await edge.warm(file.path);
  const gap = async () => {
    const response = await fetch(edge.url + file.path, { headers: { range: `bytes=${GAP[0]}-` } });
    return [response.status, (await response.json()).cause];
  };

  file.script = () => new Promise(() => {});
  expect(await Promise.all([gap(), expectBytes(edge, file, 0, 1e6)])).toContainEqual([504, 'origin-timeout']);
  await origin.close();
  await expectBytes(edge, file, 0, 1e6);
  await eventually(gap).toEqual([502, 'origin-unreachable']);
  const { body, complete } = await rawRequest(edge.url, file.path);
  expect([complete, body.length > 1.8e6, body.equals(file.slice(0, body.length))]).toEqual([false, true, true]);
});
