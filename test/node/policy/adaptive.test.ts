import { describe, expect, test } from 'vitest';
import { subtract, totalBytes } from '../../../worker/common/extent.ts';
import { jump } from '../../../worker/layout/jump.ts';
import { Layout } from '../../../worker/layout/layout.ts';
import { positionalIndex } from '../../../worker/media/even-index.ts';
import { layoutOf, Rig, SECOND, times } from '../../support/policy-rig.ts';

const VARS = { POLICY: 'adaptive' };
const HUGE = 1e12;
/** The prefixes of a 420 s video: one second in every 14, and one for its end. */
const PREFIXES = 31 * SECOND;

function missedTargets(rig, id) {
  const map = rig.map(id);
  const targets = Array.from({ length: (map.duration - 1) * 4 }, (_, at) => at / 4);
  return targets.filter((target) => jump(map, target).reason === 'miss');
}

function view(rig, id, seeks = [], watchSeconds = 0) {
  rig.start(id);
  for (const time of seeks) rig.seek(id, time);
  if (watchSeconds > 0) rig.watch(id, 0, watchSeconds);
}

const catalogue = (count, layout) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`v${at}`, layout]));

describe('in an empty cache with a huge budget', () => {
  test.each([
    [0.5, 1 / 14],
    [2, 1 / 13],
    [3.3, 1 / 11],
    [5, 1 / 14],
    [10, 1 / 9],
  ])('the first play leaves no target out of reach, with keyframes %d s apart', (interval, share) => {
    const rig = new Rig(VARS, HUGE, { a: layoutOf(600, { interval }) });
    rig.start('a');
    expect(missedTargets(rig, 'a')).toEqual([]);
    expect(rig.bytes('a')).toBeLessThanOrEqual(600 * SECOND * share);
  });

  test('a smaller MAX_DRIFT brings the points closer', () => {
    const rig = new Rig({ ...VARS, MAX_DRIFT: 3 }, HUGE, { a: 420 });
    rig.start('a');
    expect(rig.points('a').slice(0, 3)).toEqual([0, 6, 12]);
    expect(missedTargets(rig, 'a')).toEqual([]);
  });

  test('only what has been watched twice is worth a fill', () => {
    const rig = new Rig(VARS, HUGE, { a: 420 });
    view(rig, 'a', [], 420);
    view(rig, 'a', [], 56);
    expect(rig.bytes('a')).toBe(PREFIXES);
    rig.start('a');
    expect(rig.kept('a')[0]).toEqual({ start: 0, end: 57 * SECOND });
    expect(rig.bytes('a')).toBe(PREFIXES + 52 * SECOND);
  });

  test('a file whose seeks cannot move gets no prefixes but the first', () => {
    const rig = new Rig(VARS, HUGE, { a: new Layout(positionalIndex(50e6), { seconds: 10 }) });
    view(rig, 'a', [100, 200]);
    expect(rig.kept('a')).toEqual([{ start: 0, end: 6 * 32_768 }]);
  });
});

describe('bytes that pass', () => {
  test('are kept exactly, if they are at hand', () => {
    const rig = new Rig(VARS, HUGE, { a: 420 });
    rig.watch('a', 100, 105, true);
    rig.watch('a', 200, 205, false);
    expect(rig.kept('a')).toEqual([{ start: 100 * SECOND, end: 105 * SECOND }]);
  });

  test('take only free room, and give way to the prefixes of a video that is played once', () => {
    const rig = new Rig(VARS, 3 * PREFIXES, { a: 420, b: 420 });
    rig.start('a');
    const prefixes = rig.kept('a');
    rig.watch('a', 0, 420, true);
    expect(rig.bytes('a')).toBeGreaterThan(2 * PREFIXES);
    expect(rig.runner.takesPassing()).toBe(false);
    rig.watch('b', 0, 420, true);
    expect(rig.bytes('b')).toBe(0);
    rig.start('b');
    expect([subtract(prefixes, rig.kept('a')), rig.kept('b')]).toEqual([[], prefixes]);
  });
});

describe('where most videos are watched once', () => {
  const flooded = (watchSeconds) => {
    const rig = new Rig(VARS, HUGE, { last: 420, ...catalogue(600, layoutOf(420)) });
    times(600, (at) => view(rig, `v${at}`, [], watchSeconds));
    return rig;
  };

  test('fills come to little beside what is watched, and a second viewer still brings the prefixes', () => {
    const rig = flooded(60);
    expect(missedTargets(rig, 'v0')).toEqual([]);
    expect(rig.store.used).toBeLessThan(0.1 * 600 * 60 * SECOND);
    rig.start(...rig.layouts.keys());
    expect(missedTargets(rig, 'v599')).toEqual([]);
  });

  test('a host that reports no deliveries gets every first play spread', () => {
    expect(flooded(0).store.used).toBe(600 * PREFIXES);
  });
});

describe('the length of a prefix', () => {
  const prefixSeconds = (rig) => (rig.kept('a')[1].end - rig.kept('a')[1].start) / SECOND;

  test.each([
    [{ delaySeconds: 0.05, bytesPerSecond: 1e8 }, 1],
    [{ delaySeconds: 0.5, bytesPerSecond: 1e8 }, 1.5],
    [{ delaySeconds: 1.5, bytesPerSecond: 1e8 }, 3.5],
    [{ delaySeconds: 0.05, bytesPerSecond: SECOND / 1.4 }, 4.5],
  ])('hides an origin of %o', (origin, seconds) => {
    const rig = new Rig(VARS, HUGE, { a: 420 }, origin);
    rig.start('a');
    expect(prefixSeconds(rig)).toBe(seconds);
  });

  test('grows when the origin slows down', () => {
    const rig = new Rig(VARS, HUGE, { a: 420 });
    rig.start('a');
    rig.store.origin = { delaySeconds: 1, bytesPerSecond: 1e8 };
    rig.start('a');
    expect(prefixSeconds(rig)).toBe(2.5);
  });

  test('is at least PREFIX_PERCENT, and at least two seconds when warmed', () => {
    const [asked, warmed] = [{ ...VARS, PREFIX_PERCENT: '30' }, VARS].map((vars) => new Rig(vars, HUGE, { a: 420 }));
    asked.start('a');
    warmed.warm('a');
    expect([asked, warmed].map(prefixSeconds)).toEqual([3, 2]);
  });
});

describe('in a full cache', () => {
  test('prefixes go where viewers land', () => {
    const rig = new Rig(VARS, 6 * SECOND, { a: 420 });
    times(40, () => view(rig, 'a', [196, 350]));
    expect(rig.points('a')).toEqual(expect.arrayContaining([0, 196, 350]));
  });

  test('a flood of videos played once takes nothing from those in demand', () => {
    const rig = new Rig(VARS, 2 * PREFIXES, { a: 420, b: 420, ...catalogue(3000, layoutOf(420)) });
    times(30, (at) => {
      for (const id of ['a', 'b']) view(rig, id, [at * 14, 406 - at * 14]);
    });
    const before = [rig.kept('a'), rig.kept('b')];
    times(3000, (at) => view(rig, `v${at}`, [], 30));
    expect([rig.kept('a'), rig.kept('b')]).toEqual(before);
    expect(rig.store.used).toBe(2 * PREFIXES);
  });

  test('a crowd wins its prefixes from a colder video, and an old favourite fades', () => {
    const rig = new Rig(VARS, PREFIXES, { old: 420, crowd: 420 });
    const viewers = (id, count) => times(count, (at) => view(rig, id, [(at % 30) * 14, ((at * 7) % 30) * 14]));
    viewers('old', 5000);
    viewers('crowd', 100);
    expect(rig.points('old').length).toBeGreaterThan(25);
    viewers('crowd', 1000);
    expect(missedTargets(rig, 'crowd').length).toBeLessThan(60);
  });

  test('videos of equal demand hardly displace each other', () => {
    const rig = new Rig(VARS, 2 * PREFIXES, catalogue(4, layoutOf(420)));
    const ids = [...rig.layouts.keys()];
    const round = (at) => times(4, (video) => view(rig, `v${video}`, [(at % 30) * 14]));
    times(150, round);
    let filled = 0;
    times(300, (at) => {
      const before = ids.map(rig.kept);
      round(at);
      filled += totalBytes(ids.flatMap((id, video) => subtract(rig.kept(id), before[video])));
    });
    expect(filled).toBeLessThan(rig.store.budget / 4);
  });

  test('SEEK_WORTH trades prefixes against the bodies that spare the origin', () => {
    const [none, much] = ['0s', '1d'].map((SEEK_WORTH) => {
      const rig = new Rig({ ...VARS, SEEK_WORTH }, PREFIXES, { a: 420 });
      times(60, (at) => view(rig, 'a', [(at % 30) * 14], 28));
      return rig;
    });
    expect([none.holds('a', 0, 28), missedTargets(none, 'a').length > 1000]).toEqual([true, true]);
    expect([much.holds('a', 0, 28), missedTargets(much, 'a').length < 60]).toEqual([false, true]);
  });

  test('a warmed video displaces hot ones, and outlasts their next plays', () => {
    const rig = new Rig(VARS, 150 * SECOND, { hot: 420, launch: 420 });
    times(200, () => view(rig, 'hot', [], 420));
    rig.warm('launch');
    times(100, () => view(rig, 'hot', [], 420));
    expect(rig.points('launch')).toHaveLength(42);
  });

  test('warming far more than fits keeps the last video, and does not pin it against real demand', () => {
    const rig = new Rig(VARS, 100 * SECOND, { hot: 420, ...catalogue(300, layoutOf(420)) });
    times(300, (at) => rig.warm(`v${at}`));
    expect(rig.points('v299')).toHaveLength(42);
    times(1500, (at) => view(rig, 'hot', [(at % 30) * 14]));
    expect(missedTargets(rig, 'hot')).toEqual([]);
  });
});

test('a video that is sought in gets a point at every base segment, and then midpoints where its viewers land', () => {
  const rig = new Rig(VARS, 50 * SECOND, { a: 420 });
  times(300, (at) => view(rig, 'a', [210, 210, (at % 6) * 70]));
  expect(rig.points('a')).toEqual(expect.arrayContaining([200, 210, 214, 220]));
  expect(rig.points('a')).not.toContain(314);
});

test('seeks stranded between sparse points bring a point to every base segment', () => {
  const rig = new Rig(VARS, 3 * PREFIXES, { a: 420 });
  times(60, (at) => view(rig, 'a', [14, 28, 42, 3 + (at % 30) * 14]));
  expect(rig.points('a')).toEqual(expect.arrayContaining(Array.from({ length: 42 }, (_, at) => at * 10)));
});

test("after a change of policy, the paper's prefixes serve as prefixes with no refill", () => {
  const rig = new Rig({ POLICY: 'uniseg-fsjs' }, HUGE, { a: 420 });
  rig.warm('a');
  const kept = rig.kept('a');
  rig.restart(VARS);
  view(rig, 'a', [100]);
  expect(rig.kept('a')).toEqual(kept);
});

test('a title that changes renditions keeps its warming, and one that is forgotten leaves the books', () => {
  const rig = new Rig(VARS, HUGE, { a: 420 });
  rig.warm('a');
  const rank = rig.store.lowest(0).priority;
  expect(rig.runner.resized(rig.video('a'), rig.now)).toBe(true);
  expect(rig.store.lowest(0).priority).toBe(rank);
  rig.runner.forget(rig.video('a'));
  expect(rig.store.shared).toMatchObject({ holders: 0, holdersSize: 0 });
});
