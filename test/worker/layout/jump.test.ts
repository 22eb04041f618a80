import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { jump } from '../../../worker/layout/jump.ts';

const mapOf = (times, maxDrift = 10) => ({
  duration: 200,
  maxDrift,
  points: times.map((time) => ({ time, until: time + 2, segment: 10, offset: 0 })),
});
const map = mapOf([10, 20, 60, 100]);

describe("the paper's rule", () => {
  test.each([
    ['in kept bytes', 11.5, 11.5, 'cached'],
    ['between adjacent prefixes, halfway', 15, 10, 'back'],
    ['between adjacent prefixes, past halfway', 15.01, 20, 'forward'],
    ['a segment past a prefix with none next', 30, 20, 'back'],
    ['further than that', 30.01, 30.01, 'miss'],
    ['half a segment before a prefix with none behind', 55, 60, 'forward'],
    ['further before it', 54.9, 54.9, 'miss'],
    ['before the first point', 6, 10, 'forward'],
  ])('a target %s', (_, target, time, reason) => expect(jump(map, target)).toEqual({ time, reason }));

  test('in a title, a seek lands a margin inside the segment', () => {
    const landings = [9, 10.1, 10.25, 14].map((target) => jump({ ...map, margin: 0.25 }, target));
    expect(landings).toEqual(['forward', 'forward', 'cached', 'back'].map((reason) => ({ time: 10.25, reason })));
  });

  test('nothing kept moves nothing', () => expect(jump(mapOf([]), 42)).toEqual({ time: 42, reason: 'miss' }));
});

describe('the guards', () => {
  test('a short skip goes on to the next point rather than nowhere', () => {
    expect(jump(map, 15, 10)).toEqual({ time: 20, reason: 'forward' });
    expect(jump(map, 16, 20)).toEqual({ time: 10, reason: 'back' });
  });

  test('a skip with no point on its side is left alone', () => {
    expect(jump(map, 26, 21)).toEqual({ time: 26, reason: 'miss' });
  });

  test('a short move stays short', () => {
    const limited = { ...map, maxDriftShare: 1 / 3 };
    expect(jump(limited, 15, 10)).toEqual({ time: 15, reason: 'miss' });
    expect(jump(limited, 17, 8)).toEqual({ time: 20, reason: 'forward' });
    expect(jump(limited, 15, 100)).toEqual({ time: 10, reason: 'back' });
    expect(jump(limited, 15)).toEqual({ time: 10, reason: 'back' });
  });

  test('a landing is within the drift, on the side of the target, and kept unless it is a miss', () => {
    const time = fc.integer({ min: 0, max: 2000 }).map((tenths) => tenths / 10);
    const kept = fc.subarray(Array.from({ length: 20 }, (_, at) => at * 10));
    fc.assert(
      fc.property(kept, fc.nat(12), time, time, (times, maxDrift, target, from) => {
        const landing = jump(mapOf(times, maxDrift), target, from);
        expect(Math.abs(landing.time - target)).toBeLessThanOrEqual(maxDrift);
        expect(Math.sign(landing.time - from)).toBe(Math.sign(target - from));
        expect(times.some((start) => landing.time >= start && landing.time <= start + 2)).toBe(
          landing.reason !== 'miss',
        );
      }),
      { seed: 2, numRuns: 2000 },
    );
  });
});
