import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { cutOnKeyframes, segmentsFrom } from '../../../worker/cluster/plan/cut.ts';
import { SERIES, seriesWeights } from '../../../worker/cluster/plan/series.ts';
import { evenIndex } from '../../../worker/media/even-index.ts';

describe('cutOnKeyframes', () => {
  it('covers every byte and second once, from any keyframe on', () => {
    const between = (min, max) => fc.integer({ min, max });
    const series = fc.constantFrom(...SERIES);
    const property = fc.property(between(1, 600), between(1, 30), series, between(1, 40), fc.nat(), (...drawn) => {
      const [duration, interval, name, count, pick] = drawn;
      const index = evenIndex({ duration, interval, size: duration * 1000 + 50, openingBytes: 50 });
      const keyframe = pick % index.times.length;
      const segments = segmentsFrom(index, cutOnKeyframes(index, seriesWeights(name, count)), keyframe);
      expect(segments.length).toBeLessThanOrEqual(count);
      let next = { start: keyframe === 0 ? 0 : index.offsets[keyframe], time: index.times[keyframe] };
      for (const segment of segments) {
        expect(segment).toMatchObject(next);
        expect(segment.end > segment.start && segment.duration > 0).toBe(true);
        expect(segment.start === 0 || index.offsets[index.times.indexOf(segment.time)] === segment.start).toBe(true);
        next = { start: segment.end, time: segment.time + segment.duration };
      }
      expect(next).toEqual({ start: index.size, time: duration });
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('takes the keyframe nearest to each cut of the series', () => {
    const index = evenIndex({ duration: 100, interval: 4, size: 100_000 });
    // The exact cuts are at 6.7, 20 and 46.7 seconds.
    expect(cutOnKeyframes(index, seriesWeights('EXP1', 4)).map(({ time }) => time)).toEqual([0, 8, 20, 48]);
  });
});
