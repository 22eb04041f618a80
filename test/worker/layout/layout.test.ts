import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { covers, merge, totalBytes } from '../../../worker/common/extent.ts';
import { jump } from '../../../worker/layout/jump.ts';
import { Layout, READ_BLOCK } from '../../../worker/layout/layout.ts';
import { seekMap } from '../../../worker/layout/seek-map.ts';
import { evenIndex, positionalIndex } from '../../../worker/media/even-index.ts';

const layoutOf = (interval, segmentSize = { seconds: 10 }) =>
  new Layout(evenIndex({ duration: 120, size: 24_100_000, interval, openingBytes: 100_000 }), segmentSize);
const segmentTimes = (layout) => layout.firstKeyframes.map((keyframe) => layout.keyframeTime(keyframe));
const everyPrefix = (layout, percent) => merge(layout.firstKeyframes.flatMap((_, at) => layout.prefix(at, percent)));

describe('base segments', () => {
  test('begin on the keyframes nearest to the segment size', () => {
    expect(segmentTimes(layoutOf(2)).slice(0, 3)).toEqual([0, 10, 20]);
    expect(segmentTimes(layoutOf(3)).slice(0, 3)).toEqual([0, 9, 18]);
    expect(segmentTimes(layoutOf(25)).slice(0, 3)).toEqual([0, 25, 50]);
    expect(segmentTimes(layoutOf(2, { bytes: 4e6 })).slice(0, 3)).toEqual([0, 20, 40]);
  });

  test('together are the whole file', () => {
    const layout = layoutOf(2);
    expect(layout.segments(0, layout.segmentCount)).toEqual([{ start: 0, end: 24_100_000 }]);
  });
});

describe('a prefix', () => {
  const layout = layoutOf(2);

  test('covers its share, in the blocks that browsers read', () => {
    const [{ start, end }] = layout.prefix(3, 35);
    expect([start % READ_BLOCK, end % READ_BLOCK]).toEqual([0, 0]);
    expect(covers([{ start, end }], [{ start: 6_100_000, end: 6_800_000 }])).toBe(true);
    expect(end - start).toBeLessThan(700_000 + 2 * READ_BLOCK);
  });

  test('is never less than a second', () => expect(totalBytes(layout.prefix(3, 1))).toBeGreaterThanOrEqual(200_000));

  test('of the first segment brings the opening, wherever it lies, and every lane', () => {
    const index = evenIndex({ duration: 60, size: 12e6, interval: 2 });
    const audio = {
      start: index.times.map((t) => 12e6 + t * 1e4),
      end: index.times.map((t) => 12e6 + (t + 1) * 1e4),
      limit: 12.6e6,
    };
    const moov = { start: 13e6, end: 13.1e6 };
    const apart = new Layout(
      { ...index, size: moov.end, opening: [moov], lanes: [...index.lanes, audio] },
      { seconds: 10 },
    );
    expect(covers(apart.prefix(0, 15), [moov])).toBe(true);
    expect(covers(apart.prefix(3, 15), [{ start: 12.3e6, end: 12.31e6 }])).toBe(true);
  });

  test('is found again from the offset at which Chromium reads it', () => {
    for (const [segment, time] of segmentTimes(layout).entries()) {
      expect(layout.timeAt(layout.prefix(segment, 15)[0].start)).toBe(time);
    }
  });
});

describe('the seek map', () => {
  test('has a point for each kept prefix, rounded up to a millisecond', () => {
    const layout = layoutOf(2.0003);
    const { points } = seekMap(layout, everyPrefix(layout, 15));
    expect(points).toHaveLength(layout.segmentCount);
    expect(points[1].time).toBe(10.002);
  });

  test('has no point where the first block or the second to play is missing', () => {
    const layout = layoutOf(2);
    const [{ start, end }] = layout.needed(30);
    expect(seekMap(layout, [{ start, end: end + 1e5 }]).points).toEqual([]);
    expect(seekMap(layout, [{ start: start - 1e5, end: end - 1e5 }]).points).toEqual([]);
  });

  test('is empty for a file with no index', () => {
    expect(seekMap(new Layout(positionalIndex(1e7), { seconds: 10 }), [{ start: 0, end: 1e7 }]).points).toEqual([]);
  });

  test('only ever lands a seek on bytes that are kept, and its local form lands the same', () => {
    const extents = fc.array(fc.tuple(fc.nat(24e6), fc.nat(3e6)), { maxLength: 20 });
    fc.assert(
      fc.property(fc.constantFrom(0.5, 2, 3.3, 12), extents, fc.nat(119_000), (interval, pairs, milliseconds) => {
        const layout = layoutOf(interval);
        const kept = merge(pairs.map(([start, length]) => ({ start, end: Math.min(24_100_000, start + length) })));
        const target = milliseconds / 1000;
        const landing = jump(seekMap(layout, kept), target);
        expect(jump(seekMap(layout, kept, { around: target }), target)).toEqual(landing);
        // A point's time is rounded up, which may ask for a millisecond more than its keyframe does.
        if (landing.reason !== 'miss') expect(covers(kept, layout.needed(landing.time, 0.998))).toBe(true);
      }),
      { seed: 3, numRuns: 600 },
    );
  });
});
