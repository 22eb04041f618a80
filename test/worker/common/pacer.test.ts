import { expect, test } from 'vitest';
import { Pacer } from '../../../worker/common/pacer.ts';

test('a burst goes at once, the rest at the pace, and a quiet spell earns the burst back', () => {
  const pacer = new Pacer(3, 100);
  expect([0, 0, 0, 0, 0].map((now) => pacer.book(now))).toEqual([0, 0, 0, 100, 200]);
  expect([250, 300, 300].map((now) => pacer.take(now))).toEqual([false, true, false]);
  expect([9000, 9000, 9000, 9000].map((now) => pacer.take(now))).toEqual([true, true, true, false]);
});

test('a batch that is booked again and again runs up no debt', () => {
  const pacer = new Pacer(1, 100);
  for (let count = 0; count < 50; count++) expect(pacer.bookBatch(0)).toBeLessThanOrEqual(100);
  expect(pacer.take(200)).toBe(true);
});
