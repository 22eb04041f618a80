import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Ranking } from '../../../worker/policy/ranking.ts';

test('the lowest of a ranking is that of a sorted list, by priority and then id', () => {
  const items = Array.from('abcdefghijkl', (id) => ({ id }));
  const change = fc.tuple(fc.constantFrom(...items), fc.option(fc.nat(6), { freq: 3 }));
  fc.assert(
    fc.property(fc.array(change, { minLength: 60, maxLength: 120 }), (changes) => {
      const ranking = new Ranking();
      const model = new Map();
      for (const [item, priority] of changes) {
        for (const side of [ranking, model]) priority === null ? side.delete(item) : side.set(item, priority);
        const [lowest] = [...model].sort(([a, p], [b, q]) => p - q || a.id.localeCompare(b.id));
        expect(ranking.lowest?.item).toBe(lowest?.[0]);
      }
    }),
    { seed: 1, numRuns: 40 },
  );
});
