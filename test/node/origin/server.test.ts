import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';

const root = await mkdtemp(join(tmpdir(), 'snapseek-origin-'));
const dir = join(root, 'public');
await mkdir(dir);
await writeFile(join(root, 'outside.mp4'), 'secret');
for (const name of ['a.mp4', 'b c.m3u8', '.hidden', 'swapped.mp4']) await writeFile(join(dir, name), '0123456789');
await writeFile(join(dir, 'large.mp4'), Buffer.alloc(1_000_000));
const origin = await startOrigin({ dir });
afterAll(async () => {
  await origin.close();
  await rm(root, { recursive: true });
});

const get = (path, headers = {}) => fetch(origin.url + path, { headers });

test.each([
  ['bytes=2-4', 206, 'bytes 2-4/10', '234'],
  ['bytes=8-', 206, 'bytes 8-9/10', '89'],
  ['bytes=8-99', 206, 'bytes 8-9/10', '89'],
  ['bytes=-3', 206, 'bytes 7-9/10', '789'],
  ['bytes=-99', 206, 'bytes 0-9/10', '0123456789'],
  ['bytes=10-', 416, 'bytes */10', ''],
  ['bytes=-0', 416, 'bytes */10', ''],
  ['bytes=5-2', 200, null, '0123456789'],
  ['bytes=0-1,4-5', 200, null, '0123456789'],
  ['frames=0-1', 200, null, '0123456789'],
])('Range: %s', async (range, status, contentRange, body) => {
  const reply = await get('/a.mp4', { range });
  expect([reply.status, reply.headers.get('content-range'), await reply.text()]).toEqual([status, contentRange, body]);
});

test('honours conditions', async () => {
  const { etag, 'last-modified': date } = Object.fromEntries((await get('/a.mp4')).headers);
  const status = async (headers) => (await get('/a.mp4', { range: 'bytes=0-1', ...headers })).status;
  expect(await status({ 'if-range': etag })).toBe(206);
  expect(await status({ 'if-range': `W/${etag}` })).toBe(200);
  expect(await status({ 'if-none-match': `"x", W/${etag}` })).toBe(304);
  expect(await status({ 'if-modified-since': date })).toBe(304);
  expect(await status({ 'if-match': '"x"' })).toBe(412);
});

test('gives each path and each version its own ETag', async () => {
  const etag = async (path) => (await get(path)).headers.get('etag');
  const before = [await etag('/a.mp4'), await etag('/swapped.mp4')];
  await writeFile(join(dir, 'next'), '9876543210');
  await rename(join(dir, 'next'), join(dir, 'swapped.mp4'));
  expect(new Set([...before, await etag('/swapped.mp4')]).size).toBe(3);
  expect(await etag('/a.mp4?x=1')).toBe(before[0]);
});

test('names the content type and allows any site', async () => {
  const { headers } = await get('/b%20c.m3u8');
  expect(headers.get('content-type')).toBe('application/vnd.apple.mpegurl');
  expect(headers.get('access-control-allow-origin')).toBe('*');
});

test.each(['/..%2Foutside.mp4', '/.hidden', '/', '/%ff', '/a%00.mp4'])('%s is not found', async (path) => {
  expect((await get(path)).status).toBe(404);
});

test('is no faster than its delay and rate', async () => {
  const slow = await startOrigin({ dir, delaySeconds: 0.1, bitsPerSecond: 8e6 });
  onTestFinished(slow.close);
  const began = performance.now();
  await (await fetch(`${slow.url}/large.mp4`, { headers: { range: 'bytes=0-199999' } })).bytes();
  expect(performance.now() - began).toBeGreaterThan(290);
  expect(slow).toMatchObject({ requests: 1, bytesSent: 200_000 });
});

test('stops sending when the client leaves', async () => {
  const slow = await startOrigin({ dir, bitsPerSecond: 80_000 });
  onTestFinished(slow.close);
  await (await fetch(`${slow.url}/large.mp4`)).body.cancel();
  await expect.poll(() => slow.active, { timeout: 30_000 }).toBe(0);
  expect(slow.bytesSent).toBeLessThan(500_000);
});
