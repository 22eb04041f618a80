import { expect, test } from 'vitest';
import { totalBytes } from '../../../worker/common/extent.ts';
import { MiB } from '../../../worker/common/units.ts';
import { ID } from '../../../worker/media/matroska/segment.ts';
import { indexed } from '../../support/indexing.ts';
import { BASE, CUES_AT, cuesLast } from '../../support/matroska-builder.ts';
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
  ['a flood of top-level boxes', () => Buffer.concat(range(5000, () => box('free'))), /4096 boxes/],
  ['a flood of inner boxes', () => moovLast(moov(range(5000, () => box('free')))), /4096 boxes/],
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
    /250000 seek index entries/,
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
