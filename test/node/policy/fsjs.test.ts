import { describe, expect, test } from 'vitest';
import { jump } from '../../../worker/layout/jump.ts';
import { Rig, SECOND, SEGMENT, times } from '../../support/policy-rig.ts';

const VIDEOS = { a: 200, b: 200, c: 200 };
const PREFIX_15 = 1.5 * SECOND;
const PREFIX_35 = 3.5 * SECOND;

describe('uniform segmentation', () => {
  test('keeps the first base segment whole, and one more 15% prefix for each later play', () => {
    const rig = new Rig({ POLICY: 'uniseg-fsjs' }, 1e9, VIDEOS);
    rig.start('a');
    expect(rig.kept('a')).toEqual([{ start: 0, end: SEGMENT }]);
    rig.seek('a', 150);
    rig.start('a');
    expect(rig.kept('a')).toEqual([
      { start: 0, end: SEGMENT + PREFIX_15 },
      { start: 2 * SEGMENT, end: 2 * SEGMENT + PREFIX_15 },
    ]);
  });

  test("lands the seeks of the paper's figure 3 as its equation 4 says", () => {
    const rig = new Rig({ POLICY: 'uniseg-fsjs' }, 1e9, VIDEOS);
    times(4, () => rig.start('a'));
    const landings = [20.4, 25, 25.1, 39, 41].map((target) => jump(rig.map('a'), target).time);
    expect(landings).toEqual([20.4, 20, 30, 30, 41]);
  });

  test.each([
    ['uniseg-fsjs', [0, 10]],
    ['uniseg-fsjs-d', []],
  ])('%s takes from the least recently played video', (POLICY, left) => {
    const rig = new Rig({ POLICY }, 2 * SEGMENT + 2 * PREFIX_15, VIDEOS);
    rig.start('a', 'a', 'a', 'b', 'b');
    expect(rig.points('a')).toEqual(left);
    expect(rig.points('b')).toEqual([0, 10]);
  });

  test('drops the base segment after the last prefix', () => {
    const rig = new Rig({ POLICY: 'uniseg-fsjs' }, 2 * SEGMENT + PREFIX_15, VIDEOS);
    rig.start('a', 'a', 'b', 'c');
    expect(['a', 'b', 'c'].map(rig.bytes)).toEqual([0, SEGMENT, SEGMENT]);
  });

  test('takes its share from PREFIX_PERCENT, and the baseline keeps whole segments', () => {
    const sizes = ['uniseg-fsjs', 'uniseg'].map((POLICY) => {
      const rig = new Rig({ POLICY, PREFIX_PERCENT: '40%' }, 1e9, VIDEOS);
      rig.start('a', 'a', 'a');
      return rig.bytes('a');
    });
    expect(sizes).toEqual([1.8 * SEGMENT, 3 * SEGMENT]);
  });
});

describe('exponential segmentation', () => {
  test('doubles the 35% prefixes that it adds with each play', () => {
    const rig = new Rig({ POLICY: 'expseg-fsjs' }, 1e9, VIDEOS);
    const counts = [];
    times(5, () => {
      rig.start('a');
      counts.push(rig.points('a').length);
    });
    expect(counts).toEqual([1, 3, 7, 15, 20]);
    expect(rig.bytes('a')).toBe(SEGMENT + 19 * PREFIX_35);
  });

  // a has 1 group and was played at 1; b has 3 groups and was played at 4. c then needs room.
  // At 5 the utilities are 1/(4*1) and 1/(1*3), so a goes. At 15 they are 1/(14*1) and 1/(11*3), so b gives way.
  test.each([
    ['expseg-fsjs', 0, [0, 7, 1]],
    ['expseg-fsjs', 10, [1, 3, 1]],
    ['expseg-fsjs-d', 10, [1, 0, 1]],
  ])('%s evicts by the utility 1/((Tc-Ti)*i) after a pause of %d s', (POLICY, pause, points) => {
    const rig = new Rig({ POLICY }, 2 * SEGMENT + 6 * PREFIX_35, VIDEOS);
    rig.start('a', 'b', 'b', 'b');
    rig.wait(pause);
    rig.start('c');
    expect(['a', 'b', 'c'].map((id) => rig.points(id).length)).toEqual(points);
  });

  test('the baseline keeps whole segments', () => {
    const rig = new Rig({ POLICY: 'expseg' }, 1e9, VIDEOS);
    rig.start('a', 'a', 'a');
    expect(rig.kept('a')).toEqual([{ start: 0, end: 7 * SEGMENT }]);
  });
});
