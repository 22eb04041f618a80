import { expect, test } from 'vitest';
import { firstStep, keptRuns } from '../../../worker/layout/read-plan.ts';

const extent = (start, end) => ({ start, end });
const pieces = [extent(0, 10), extent(10, 20), extent(50, 55), extent(80, 85), extent(100, 160)];

test('a step is one piece, or a whole run of missing bytes', () => {
  expect(firstStep(pieces, extent(5, 200))).toEqual({ start: 5, end: 10, piece: pieces[0] });
  expect(firstStep(pieces, extent(20, 200))).toEqual(extent(20, 50));
  expect(firstStep(pieces, extent(160, 200))).toEqual(extent(160, 200));
  expect(firstStep(pieces, extent(20, 30))).toEqual(extent(20, 30));
});

test('bridging reads through short kept runs, and stops at a long one', () => {
  expect(firstStep(pieces, extent(20, 200), 4)).toEqual(extent(20, 50));
  expect(firstStep(pieces, extent(20, 200), 10)).toEqual(extent(20, 100));
});

test('a bridged read that ends inside a kept run ends there', () => {
  expect(firstStep(pieces, extent(20, 82), 10)).toEqual(extent(20, 82));
  expect(firstStep(pieces, extent(90, 105), 10)).toEqual(extent(90, 105));
});

test('every step of every range moves forward and stays within the range', () => {
  for (const bridge of [0, 4, 10, 100]) {
    for (let start = 0; start < 170; start += 5) {
      const ends = Array.from({ length: 170 - start }, (_, more) => start + 1 + more);
      const isSound = (end) => {
        const step = firstStep(pieces, extent(start, end), bridge);
        return step.start === start && step.end > start && step.end <= end;
      };
      expect(ends.filter((end) => !isSound(end))).toEqual([]);
    }
  }
});

test('kept runs join touching pieces and are cut to the range', () => {
  expect(keptRuns(pieces, extent(5, 52), 10)).toEqual([extent(5, 20), extent(50, 52)]);
  expect(keptRuns(pieces, extent(25, 200), 2)).toEqual([extent(50, 55), extent(80, 85)]);
});
