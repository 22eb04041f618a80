import { expect, test } from 'vitest';
import { MiB } from '../../../worker/common/units.ts';
import { layoutOf, Rig, SECOND, SEGMENT, times } from '../../support/policy-rig.ts';

const VIDEOS = { a: 100, b: 100, c: 100, huge: 1000 };

test('whole-lru drops the least recently played file, and does not admit one that cannot fit', () => {
  const rig = new Rig({ POLICY: 'whole-lru' }, 250 * SECOND, VIDEOS);
  rig.start('a', 'b', 'a', 'c', 'huge');
  expect(Object.keys(VIDEOS).map((id) => rig.bytes(id) / SECOND)).toEqual([100, 0, 100, 0]);
});

test('prefix keeps the same share of each video, wherever viewers seek', () => {
  const rig = new Rig({ POLICY: 'prefix', PREFIX_PERCENT: '20' }, 1e12, VIDEOS);
  rig.seek('a', 90);
  rig.start('huge');
  expect([rig.kept('a'), rig.kept('huge')]).toEqual([
    [{ start: 0, end: 20 * SECOND }],
    [{ start: 0, end: 200 * SECOND }],
  ]);
});

test('slice-lru keeps the whole slices that were read, and drops the least recently read of any file', () => {
  const slicePerSecond = layoutOf(100, { byteRate: MiB, interval: 0.5 });
  const rig = new Rig({ POLICY: 'slice-lru' }, 6 * MiB, { a: slicePerSecond, b: slicePerSecond });
  const slices = (id) => rig.kept(id).map(({ start, end }) => [start / MiB, end / MiB]);
  rig.watch('a', 10.5, 13.5);
  rig.watch('b', 0, 2);
  expect([slices('a'), slices('b')]).toEqual([[[10, 14]], [[0, 2]]]);
  rig.watch('a', 11, 12);
  rig.watch('a', 50, 52);
  expect(slices('a').join(' ')).toBe('11,12 13,14 50,52');
  rig.watch('a', 52, 54);
  expect([slices('a').join(' '), slices('b').join(' ')]).toEqual(['11,12 50,54', '1,2']);
});

test('opca deals each unit to the head that gains most by it', () => {
  const rig = new Rig({ POLICY: 'opca' }, 6 * SEGMENT, VIDEOS);
  // Reads by unit: a 9 9 4 4 4 ..., b 6 6 6 2 ..., c 5 1 1 ... The best six are 9 9 6 6 6 5.
  times(1, () => rig.watch('c', 0, 100));
  times(4, () => rig.watch('a', 0, 100));
  times(2, () => rig.watch('b', 0, 100));
  times(4, () => rig.watch('b', 0, 30));
  times(4, () => rig.watch('c', 0, 10));
  times(5, () => rig.watch('a', 0, 20));
  expect(['a', 'b', 'c'].map(rig.kept)).toEqual([2, 3, 1].map((units) => [{ start: 0, end: units * SEGMENT }]));
});
