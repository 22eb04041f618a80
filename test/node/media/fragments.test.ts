import { describe, expect, test } from 'vitest';
import { covers } from '../../../worker/common/extent.ts';
import { readSidx } from '../../../worker/media/mp4/sidx.ts';
import { indexed } from '../../support/indexing.ts';
import { box, fragment, initSegment, mfra, range, sidx } from '../../support/mp4-builder.ts';

const bytes = fragment(0).length;
const file = (...parts) => Buffer.concat([initSegment, ...parts.flat(2)]);
const fragments = (from, count, size) => range(count, (at) => fragment(from + at, size));
const references = (count, extra) => range(count, () => ({ bytes, ...extra }));

describe('sidx', () => {
  test('a hierarchy is followed to its leaves', async () => {
    const halves = [0, 2].map((from) => Buffer.concat([sidx(from, references(2)), ...fragments(from, 2)]));
    const root = sidx(
      0,
      halves.map(({ length }) => ({ bytes: length, seconds: 2, nested: true })),
    );
    const built = file(root, halves);
    const { index } = await indexed(built);
    expect(index).toMatchObject({ times: [0, 1, 2, 3], duration: 4 });
    expect(index.offsets.map((offset) => built.toString('latin1', offset + 4, offset + 8))).toEqual(
      range(4, () => 'moof'),
    );
  });

  test('a fragment with no keyframe belongs to the one before', async () => {
    const listed = range(4, (at) => ({ bytes, keyframe: at % 2 === 0 }));
    const { index } = await indexed(file(sidx(0, listed), fragments(0, 4)));
    expect(index).toMatchObject({ times: [0, 2], duration: 4 });
    expect(index.lanes[0].end[0]).toBe(index.offsets[1]);
  });

  test('with no fragment marked, the fragments themselves say whether they begin with keyframes', async () => {
    const { index } = await indexed(file(sidx(0, references(3, { keyframe: false })), fragments(0, 3)));
    expect(index.times).toEqual([0, 1, 2]);
  });

  test("times are the fragments' own where the index counts from elsewhere", async () => {
    expect((await indexed(file(sidx(100, references(3)), fragments(5, 3)))).index.times).toEqual([5, 6, 7]);
  });

  test('one that covers only the start is not trusted for the rest', async () => {
    expect((await indexed(file(sidx(0, references(2)), fragments(0, 5)))).unindexed).toMatch(/covers it/);
  });

  test('one that points beside the fragments is refused', async () => {
    const listed = [{ bytes: bytes + 3 }, { bytes: bytes - 3 }];
    expect((await indexed(file(sidx(0, listed), fragments(0, 2)))).unindexed).toMatch(/not a fragment/);
  });

  test('readSidx gives file offsets and seconds for a DASH index range', () => {
    const indexRange = Buffer.concat([
      box('styp', 'msdh'),
      sidx(
        4,
        [
          { bytes: 500, seconds: 2 },
          { bytes: 700, nested: true },
        ],
        10,
      ),
    ]);
    const start = 1000 + indexRange.length + 10;
    expect(readSidx(indexRange, 1000).references).toMatchObject([
      { start, end: start + 500, time: 4, duration: 2, nested: false },
      { start: start + 500, end: start + 1200, time: 6, duration: 1, nested: true },
    ]);
    expect(() => readSidx(indexRange.subarray(0, -1), 1000)).toThrow(/no whole sidx/);
  });
});

describe('mfra', () => {
  const withMfra = (count, size) => {
    const offsets = range(count, (at) => initSegment.length + at * fragment(0, size).length);
    return { offsets, built: file(fragments(0, count, size), mfra(offsets.map((offset, at) => [at, offset]))) };
  };

  test('hundreds of fragments take a few reads', async () => {
    const { offsets, built } = withMfra(300, 10_000);
    const { index, reads } = await indexed(built);
    expect(index).toMatchObject({ offsets, duration: 300 });
    expect(index.opening).toHaveLength(2);
    expect(reads.length).toBeLessThanOrEqual(4);
  });

  test('the opening holds every moof where they are a small share of the file', async () => {
    const { offsets, built } = withMfra(4, 700_000);
    const { index } = await indexed(built);
    expect(
      covers(
        index.opening,
        offsets.map((start) => ({ start, end: start + bytes - 1000 })),
      ),
    ).toBe(true);
  });
});

test('a file with no index of its own is not scanned', async () => {
  const { unindexed, reads } = await indexed(file(fragments(0, 50, 100_000)));
  expect(unindexed).toMatch(/no sidx or mfra/);
  expect(reads).toHaveLength(2);
});
