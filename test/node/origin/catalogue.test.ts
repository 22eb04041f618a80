import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import ffmpeg from '@ffmpeg-installer/ffmpeg';
import ffprobe from '@ffprobe-installer/ffprobe';
import * as fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';

const run = promisify(execFile);
const catalogue = [
  { video: 'short', duration: 17.4, bitrate: 1_500_000 },
  { video: 'twin, "two"', duration: 17.4, bitrate: 1_500_000 },
  { video: '/talks/a%20b.mp4', duration: 9, bitrate: 100_000 },
  { video: 'blink', duration: 0.2, bitrate: 500_000 },
  { video: 'epic', duration: 3600, bitrate: 12_000_000 },
  { video: '/show/main.m3u8', duration: 20, bitrate: 500_000 },
  { video: '/twin/main.m3u8', duration: 20, bitrate: 500_000 },
];
const origin = await startOrigin({ catalogue });
afterAll(() => origin.close());

const bytesOf = async (path, headers = {}) => Buffer.from(await (await fetch(origin.url + path, { headers })).bytes());

/** Decodes both tracks, stopping at the first fault, and counts the pictures. */
async function decodedFrames(path, ...inputFlags) {
  const args = ['-v', 'warning', '-xerror', '-err_detect', 'explode', ...inputFlags, '-i', origin.url + path];
  const { stdout, stderr } = await run(ffmpeg.path, [...args, '-f', 'framecrc', '-']);
  expect(stderr).toBe('');
  return stdout.split('\n').filter((line) => line.startsWith('0,')).length;
}

test.each([
  ['/short.mp4', 17.4, 1_500_000],
  ['/talks/a%20b.mp4', 9, 100_000],
  ['/epic.mp4', 3600, 12_000_000],
])('%s has the duration and bitrate of its entry', async (path, duration, bitrate) => {
  const { stdout } = await run(ffprobe.path, ['-v', 'error', '-show_format', '-of', 'json', origin.url + path]);
  const { format } = JSON.parse(stdout);
  expect(Number(format.duration)).toBeCloseTo(duration, 2);
  expect(Math.abs(format.bit_rate / bitrate - 1)).toBeLessThan(0.04);
});

test('every frame decodes, across the joins of the loop', async () => {
  expect(await decodedFrames('/short.mp4')).toBe(435);
  expect(await decodedFrames('/talks/a%20b.mp4')).toBe(225);
  expect(await decodedFrames('/blink.mp4')).toBe(5);
});

test('B-frames are shown in their order, one for each 40 ms, to the end of a loop that is cut short', async () => {
  const flags = '-v error -select_streams v -show_entries frame=pict_type,best_effort_timestamp_time -of json';
  const { frames } = JSON.parse((await run(ffprobe.path, [...flags.split(' '), `${origin.url}/short.mp4`])).stdout);
  expect(frames.map((frame) => Math.round(25 * frame.best_effort_timestamp_time))).toEqual([...Array(435).keys()]);
  expect(frames.some((frame) => frame.pict_type === 'B')).toBe(true);
});

test('an HLS title decodes across the joins of its loop, at its bitrate, with bytes of its own', async () => {
  expect(await decodedFrames('/show/main.m3u8')).toBe(500);
  const [first, third, twin] = await Promise.all(
    ['/show/main-0.ts', '/show/main-2.ts', '/twin/main-0.ts'].map((path) => bytesOf(path)),
  );
  expect(Math.abs((8 * first.length) / 4 / 500_000 - 1)).toBeLessThan(0.04);
  expect([first.equals(third), first.equals(twin)]).toEqual([false, false]);
  expect((await bytesOf('/show/main-2.ts', { range: 'bytes=1000-99999' })).equals(third.subarray(1000, 100_000))).toBe(
    true,
  );
  expect((await fetch(`${origin.url}/show/main-5.ts`)).status).toBe(404);
});

test('frames that lie past 4 GiB decode', async () => {
  const { headers } = await fetch(`${origin.url}/epic.mp4`, { method: 'HEAD' });
  expect(Number(headers.get('content-length'))).toBeGreaterThan(1.2 * 2 ** 32);
  expect(await decodedFrames('/epic.mp4', '-ss', '3598')).toBe(50);
});

test('any range is that part of the whole file', async () => {
  const whole = await bytesOf('/short.mp4');
  const start = fc.oneof(fc.nat(8000), fc.nat(whole.length - 1));
  await fc.assert(
    fc.asyncProperty(start, fc.nat(300_000), async (first, more) => {
      const part = await bytesOf('/short.mp4', { range: `bytes=${first}-${first + more}` });
      expect(part.equals(whole.subarray(first, first + more + 1))).toBe(true);
    }),
    { seed: 1, numRuns: 60 },
  );
});

test('videos of the same shape differ in every frame', async () => {
  const [one, other] = [await bytesOf('/short.mp4'), await bytesOf('/twin,%20%22two%22.mp4')];
  expect(other.length).toBe(one.length);
  for (let at = 0; at < one.length - 50_000; at += 50_000) {
    expect(one.subarray(at, at + 50_000).equals(other.subarray(at, at + 50_000))).toBe(false);
  }
});

test('lists its videos by path', async () => {
  expect(
    String(await bytesOf('/videos.csv'))
      .split('\n')
      .slice(0, 4),
  ).toEqual([
    'video,duration_s,bitrate',
    '"/short.mp4",17.4,1500000',
    '"/twin%2C%20%22two%22.mp4",17.4,1500000',
    '"/talks/a%20b.mp4",9,100000',
  ]);
});

test.each([
  [[{ video: 'a', duration: 10, bitrate: 1500 }], /bitrate of a is 1500/],
  [[{ video: 'a', duration: 1e6, bitrate: 1e6 }], /up to 24 hours/],
  [[catalogue[0], { ...catalogue[0], video: '/short.mp4' }], /two videos at \/short.mp4/],
])('refuses a catalogue that it cannot present', async (entries, message) => {
  await expect(startOrigin({ catalogue: entries })).rejects.toThrow(message);
});
