import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { covers, intersect, merge, subtract, totalBytes, union } from '../../../worker/common/extent.ts';

const extents = fc
  .array(fc.tuple(fc.nat(60), fc.nat(12)), { maxLength: 8 })
  .map((pairs) => merge(pairs.map(([start, length]) => ({ start, end: start + length }))));
const bytesOf = (list) =>
  new Set(list.flatMap(({ start, end }) => Array.from({ length: end - start }, (_, n) => start + n)));
const extentsOf = (bytes) => merge([...bytes].map((start) => ({ start, end: start + 1 })));

test('extent arithmetic agrees with sets of single bytes', () => {
  fc.assert(
    fc.property(extents, extents, (a, b) => {
      const [inA, inB] = [bytesOf(a), bytesOf(b)];
      expect(union(a, b)).toEqual(extentsOf(inA.union(inB)));
      expect(subtract(a, b)).toEqual(extentsOf(inA.difference(inB)));
      expect(intersect(a, b)).toEqual(extentsOf(inA.intersection(inB)));
      expect(covers(a, b)).toBe(inA.isSupersetOf(inB));
      expect(totalBytes(a)).toBe(inA.size);
    }),
    { seed: 1, numRuns: 500 },
  );
});
