import { expect, test } from 'vitest';
import { layoutOf, Rig, SECOND, SEGMENT, settingsOf, times } from '../../support/policy-rig.ts';

const VARS = { POLICY: 'demand-lists', LIST_PERIOD: '1000s' };
const VIDEOS = { a: 200, b: 200, c: 200, d: 200 };
/** With these, F' = (p*V/L)*(q*R) is one base segment for each play of a 200 s video. */
const BY_HAND = { ...VARS, LIST_P: '200', LIST_Q: '10' };

const segments = (rig, ...ids) => ids.map((id) => rig.bytes(id) / SEGMENT);
const listOf = (rig, id) => [...rig.store.ranks.values()].find(([video, queue]) => video === id && queue > 0)?.[1];

function period(rig, plays) {
  for (const [id, count] of Object.entries(plays)) times(count, () => rig.start(id));
  rig.wait(1000);
}

test("a head's size is F' = (p*V/L)*(q*R)", () => {
  const videos = { plain: 200, longer: 400, faster: layoutOf(200, { byteRate: 2 * SECOND }) };
  const rig = new Rig(BY_HAND, 1e12, videos);
  period(rig, { plain: 6, longer: 6, faster: 6 });
  expect(segments(rig, 'plain', 'longer', 'faster')).toEqual([6, 3, 12]);
  expect(rig.kept('plain')).toEqual([{ start: 0, end: 6 * SEGMENT }]);
});

test('without p and q, F shares out the budget', () => {
  const rig = new Rig(VARS, 20.5 * SEGMENT, VIDEOS);
  period(rig, { a: 6, b: 3, c: 1 });
  expect(segments(rig, 'a', 'b', 'c', 'd')).toEqual([12, 6, 2, 0]);
});

test('a newcomer gets one base segment, and nothing moves until the period ends', () => {
  const rig = new Rig(BY_HAND, 1e12, VIDEOS);
  times(5, () => rig.start('a'));
  expect(rig.runner.tick(rig.now)).toBe(1001);
  rig.wait(990);
  expect(segments(rig, 'a')).toEqual([1]);
});

test('the recount clears the counters, moves videos between lists, and grows or trims each from its end', () => {
  const rig = new Rig(BY_HAND, 1e12, VIDEOS);
  period(rig, { a: 9, b: 2, c: 1 });
  expect(['a', 'b', 'c'].map((id) => listOf(rig, id))).toEqual([4, 2, 1]);
  period(rig, { a: 3, b: 5 });
  expect(['a', 'b', 'c'].map((id) => listOf(rig, id))).toEqual([2, 3, undefined]);
  expect(['a', 'b', 'c'].map(rig.kept)).toEqual([
    [{ start: 0, end: 3 * SEGMENT }],
    [{ start: 0, end: 5 * SEGMENT }],
    [],
  ]);
});

test('the top list takes every greater strength', () => {
  const rig = new Rig({ ...BY_HAND, LIST_COUNT: '5' }, 1e12, VIDEOS);
  period(rig, { a: 16, b: 300 });
  expect([listOf(rig, 'a'), listOf(rig, 'b')]).toEqual([5, 5]);
});

test('space comes from the smallest counter in the lowest list, again until it is enough', () => {
  const rig = new Rig(BY_HAND, 12 * SEGMENT, VIDEOS);
  period(rig, { a: 3, b: 2, c: 1 });
  rig.warm('d', 8);
  expect(segments(rig, 'a', 'b', 'c', 'd')).toEqual([3, 0, 0, 8]);
});

test('a preset strength holds through one recount, and then follows real demand', () => {
  const rig = new Rig(BY_HAND, 1e12, VIDEOS);
  rig.warm('a', 10);
  expect([rig.bytes('a') / SEGMENT, listOf(rig, 'a')]).toEqual([10, 4]);
  period(rig, { a: 2 });
  expect(segments(rig, 'a')).toEqual([12]);
  period(rig, { a: 2 });
  expect(segments(rig, 'a')).toEqual([2]);
});

test('an idle cache is left as it is, and wants no alarm', () => {
  const rig = new Rig(BY_HAND, 1e12, VIDEOS);
  period(rig, { a: 4 });
  rig.wait(1e6);
  expect([rig.bytes('a') / SEGMENT, rig.runner.tick(rig.now)]).toEqual([4, undefined]);
});

test('a recount goes in bounded batches, and a play between them counts for the new period', () => {
  const ids = Array.from({ length: 250 }, (_, at) => `v${String(at).padStart(3, '0')}`);
  const layout = layoutOf(200);
  const rig = new Rig(BY_HAND, 1e12, Object.fromEntries(ids.map((id) => [id, layout])));
  rig.start(...ids, ...ids);
  rig.now = 2000;
  expect(rig.runner.tick(2000)).toBe(2000);
  expect(ids.filter((id) => rig.bytes(id) === 2 * SEGMENT)).toHaveLength(100);
  times(7, () => rig.start('v249'));
  rig.wait(0);
  expect(new Set(segments(rig, ...ids))).toEqual(new Set([2]));
  rig.wait(1000);
  expect(segments(rig, 'v248', 'v249')).toEqual([0, 7]);
});

test.each([
  [{ LIST_COUNT: '4' }, 'a whole number from 5 to 10'],
  [{ LIST_P: '0' }, 'a number above 0'],
  [{ LIST_PERIOD: 'often' }, 'a duration'],
])('%o is refused with the accepted form', (vars, form) => {
  expect(() => settingsOf(vars)).toThrow(form);
});
