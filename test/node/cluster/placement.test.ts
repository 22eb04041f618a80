import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { place } from '../../../worker/cluster/plan/placement.ts';

const ids = (count) => Array.from({ length: count }, (_, id) => id);
const video = (copies, load = 1) => copies.map((count) => ({ bytes: 10, load, copies: count, holders: [] }));
const asPlaced = (segments, holders) => segments.map((segment, at) => ({ ...segment, holders: holders[at] }));

describe('place', () => {
  it('stays within the budget and the wanted copies, on replicas that may be used', () => {
    const segment = fc.record({
      bytes: fc.integer({ min: 1, max: 40 }),
      load: fc.nat(50),
      copies: fc.integer({ min: 1, max: 8 }),
      holders: fc.subarray(ids(6)),
    });
    const catalogue = fc.array(fc.array(segment, { minLength: 1, maxLength: 5 }), { maxLength: 5 });
    const property = fc.property(catalogue, fc.subarray(ids(6)), fc.nat(150), (videos, replicas, budget) => {
      const placed = place(videos, { replicas, budget }).flat();
      const stored = ids(6).fill(0);
      for (const [at, { bytes, copies }] of videos.flat().entries()) {
        expect(new Set(placed[at]).size).toBe(placed[at].length);
        expect(placed[at].length).toBeLessThanOrEqual(copies);
        expect(replicas).toEqual(expect.arrayContaining(placed[at]));
        for (const holder of placed[at]) stored[holder] += bytes;
      }
      expect(Math.max(...stored)).toBeLessThanOrEqual(budget);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it('gives every copy of a video its own replica while there are enough', () => {
    const [holders] = place([video([3, 2, 1, 1]), video([1, 1], 100)], { replicas: ids(7), budget: 100 });
    expect(holders.flat().sort()).toEqual(ids(7));
  });

  it('moves nothing when copies rise and fall', () => {
    const room = { replicas: ids(5), budget: 100 };
    const [first] = place([video([1, 1, 1])], room);
    const [raised] = place([asPlaced(video([4, 2, 1]), first)], room);
    expect(raised.map((holders) => holders.length)).toEqual([4, 2, 1]);
    expect(place([asPlaced(video([1, 1, 1]), raised)], room)).toEqual([first]);
  });

  it('keeps one copy of each video before a second of any, and drops the least wanted video whole', () => {
    const placed = place([video([2, 2], 9), video([1, 1]), video([1, 1, 1])], { replicas: ids(2), budget: 30 });
    expect(placed.map((segments) => segments.map((holders) => holders.length))).toEqual([
      [2, 2],
      [1, 1],
      [0, 0, 0],
    ]);
  });
});
