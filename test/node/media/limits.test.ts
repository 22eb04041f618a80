import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { describe, expect, test } from 'vitest';
import { totalBytes } from '../../../worker/common/extent.ts';
import { MiB } from '../../../worker/common/units.ts';
import { ID } from '../../../worker/media/matroska/segment.ts';
import { indexed } from '../../support/indexing.ts';
import { BASE, CUES_AT, cue, cuesLast, info } from '../../support/matroska-builder.ts';
import {
  box,
  fragment,
  ftyp,
  initSegment,
  moov,
  moovLast,
  range,
  sidx,
  sparse,
  table,
  trak,
  uint,
} from '../../support/mp4-builder.ts';

const header = (type, size) => Buffer.concat([uint(4, size), Buffer.from(type)]);
const claiming = (before, type, size) => sparse(before.length + size, [0, Buffer.concat([before, header(type, size)])]);
const withTrack = (options) => moovLast(moov(trak(options)));
const MOST = 2 ** 32 - 1;

test.each([
  ['a huge moov', () => claiming(ftyp, 'moov', 25 * MiB), /25165824 bytes of moov/],
  [
    'a huge sidx',
    () =>
      sparse(
        99 * MiB,
        [0, initSegment],
        [initSegment.length, header('sidx', 9 * MiB)],
        [initSegment.length + 9 * MiB, fragment(0)],
      ),
    /8388608 bytes of seek index/,
  ],
  [
    'huge Cues',
    () =>
      sparse(
        99 * MiB,
        [0, cuesLast([])],
        [BASE + CUES_AT, Buffer.concat([uint(4, ID.cues), uint(1, 1), uint(7, 9 * MiB)])],
      ),
    /8388608 bytes of seek index/,
  ],
  [
    'boxes spread along the file',
    () => sparse(1000 * MiB, ...range(1000, (at) => [at * MiB, header('free', MiB)])),
    /32 origin reads/,
  ],
  [
    'a sidx for each of many fragments',
    () =>
      Buffer.concat([
        initSegment,
        ...range(40, (at) => fragment(at, 70_000)).flatMap((bytes, at) => [sidx(at, [{ bytes: bytes.length }]), bytes]),
      ]),
    /32 origin reads/,
  ],
  ['a flood of top-level boxes', () => Buffer.concat(range(1025, () => box('free'))), /1024 boxes/],
  ['a flood of inner boxes', () => moovLast(moov(range(1025, () => box('free')))), /1024 boxes/],
  ['too many tracks', () => moovLast(moov(range(65, () => trak()))), /64 tracks/],
  ['too many edits', () => withTrack({ edits: range(257, (at) => [10, at * 10]) }), /256 edits/],
  [
    'too many frames',
    () => withTrack({ stsz: box('stsz', 0, 1, MOST), stts: table('stts', [[MOST, 0]]) }),
    /10000000 video frames/,
  ],
  ['years of audio', () => withTrack({ handler: 'soun', stsz: box('stsz', 0, 1, MOST) }), /604800 seconds/],
  [
    'too many index entries',
    () =>
      Buffer.concat(
        [initSegment, box('mfra', box('tfra', 0, 1, 0, MOST), box('mfro', 0, 48))].toSpliced(1, 0, fragment(0)),
      ),
    /100000 seek index entries/,
  ],
  ['a count with no table behind it', () => withTrack({ stts: box('stts', 0, MOST) }), /stts box is shorter/],
])('%s is refused after little reading', async (_, build, reason) => {
  const { unindexed, reads } = await indexed(build());
  expect(unindexed).toMatch(reason);
  expect(reads.length).toBeLessThanOrEqual(32);
  expect(totalBytes(reads)).toBeLessThan(2.1 * MiB);
});

test('a large moov and a large index together are refused', async () => {
  const head = Buffer.concat([ftyp, moov(trak({ seconds: 0 }), box('udta', Buffer.alloc(23 * MiB)))]);
  const { unindexed, reads } = await indexed(
    sparse(99 * MiB, [0, head], [head.length, header('sidx', 7 * MiB)], [head.length + 7 * MiB, fragment(0)]),
  );
  expect(unindexed).toMatch(/29360128 bytes read/);
  expect(totalBytes(reads)).toBeLessThanOrEqual(28 * MiB);
});

test('boxes nested 100,000 deep are never descended into', async () => {
  const depth = 100_000;
  const nest = Buffer.concat(range(depth, (at) => header('trak', (depth - at) * 8)));
  expect((await indexed(moovLast(moov(nest)))).unindexed).toMatch(/trak box has no tkhd/);
  expect((await indexed(moovLast(moov(trak(), box('udta', nest))))).index.times).toHaveLength(10);
});

test('tables that send a cursor to and fro are refused', async () => {
  const runs = 20_000;
  // Empty runs between the two halves make every step across the middle a long one.
  const stts = box('stts', 0, runs + 2, [50, 100], Buffer.alloc(runs * 8), [50, 100]);
  const edits = range(256, (at) => [1, 5000 + at]);
  expect((await indexed(withTrack({ stts, edits }))).unindexed).toMatch(/stts box is disordered/);
});

describe('a file at the limits is indexed within a heap of 48 MB', () => {
  async function keyframesUnderCap(bytes) {
    const module = new URL('../../../worker/media/index-file.ts', import.meta.url).href;
    const code = `
      const { parentPort, workerData: bytes } = require('node:worker_threads');
      import('${module}')
        .then(({ indexFile }) => indexFile({ size: bytes.length, read: async (from, to) => bytes.slice(from, to) }))
        .then(({ index, unindexed }) => parentPort.postMessage(unindexed ?? index.times.length));`;
    const worker = new Worker(code, { eval: true, workerData: bytes, resourceLimits: { maxOldGenerationSizeMb: 48 } });
    return (await once(worker, 'message'))[0];
  }

  test('ten million frames with eight audio tracks stored apart', async () => {
    const frames = 10_000_000;
    const track = (at) =>
      trak({
        id: at + 1,
        handler: at === 0 ? 'vide' : 'soun',
        stts: table('stts', [at === 0 ? [frames, 40] : [frames / 100, 4000]]),
        stss: undefined,
        stsz: at === 0 ? box('stz2', 0, 4, frames, Buffer.alloc(frames / 2, 1)) : box('stsz', 0, 2, frames / 100),
        stsc: table('stsc', [[1, frames, 1]]),
        stco: table('stco', [100 + at * MiB]),
      });
    const file = moovLast(moov(range(9, track)), 10 * MiB);
    expect(await keyframesUnderCap(file.slice(0, file.size))).toBe(20_000);
  });

  test('99,000 fragments', async () => {
    const { length } = fragment(0, 0);
    const list = (second, firstOffset) =>
      box(
        'sidx',
        [0, 1, 1000, second * 1000, firstOffset, 49_500],
        Buffer.alloc(49_500 * 12, uint(12, (BigInt(length) << 64n) | (1000n << 32n))),
      );
    const second = list(49_500, 49_500 * length);
    const media = Buffer.alloc(99_000 * length, fragment(0, 0));
    for (let at = 0; at < 99_000; at++) media.writeUInt32BE(at * 1000, at * length + 44);
    expect(await keyframesUnderCap(Buffer.concat([initSegment, list(0, second.length), second, media]))).toBe(19_800);
  });

  test('100,000 cues', async () => {
    const one = cue(0, 1000);
    const cues = Buffer.alloc(100_000 * one.length, one);
    for (let at = 0; at < 100_000; at++) cues.writeUInt32BE(at * 1000, at * one.length + 22);
    expect(await keyframesUnderCap(cuesLast([cues], info(1e8)))).toBe(20_000);
  });
});
