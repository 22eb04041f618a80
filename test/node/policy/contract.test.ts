import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../../loadgen/random.ts';
import { covers, merge, totalBytes } from '../../../worker/common/extent.ts';
import { Layout } from '../../../worker/layout/layout.ts';
import { evenIndex, positionalIndex } from '../../../worker/media/even-index.ts';
import { POLICY_NAMES } from '../../../worker/policy/settings.ts';
import { layoutOf, Rig, times } from '../../support/policy-rig.ts';

/** Sound stored after all the pictures, and the `moov` after that. */
function apartLayout() {
  const pictures = evenIndex({ duration: 200, size: 30e6, interval: 3, openingBytes: 40 });
  const [sound] = evenIndex({ duration: 200, size: 33e6, interval: 3, openingBytes: 30e6 }).lanes;
  const opening = [...pictures.opening, { start: 33e6, end: 33.2e6 }];
  return new Layout({ ...pictures, size: 33.2e6, opening, lanes: [...pictures.lanes, sound] }, { seconds: 10 });
}

const VIDEOS = {
  long: layoutOf(900, { byteRate: 187_500, openingBytes: 500_000 }),
  short: layoutOf(7, { byteRate: 187_500 }),
  thin: layoutOf(300, { byteRate: 2000, interval: 0.5 }),
  sparse: layoutOf(240, { byteRate: 100_000, interval: 25 }),
  title: layoutOf(180, { byteRate: 150_000, interval: 6, format: 'hls', openingBytes: 900 }),
  apart: apartLayout(),
  unindexed: new Layout(positionalIndex(20e6), { seconds: 10 }),
  tiny: new Layout(positionalIndex(10), { seconds: 10 }),
  empty: new Layout(positionalIndex(0), { seconds: 10 }),
};
const IDS = Object.keys(VIDEOS);
const rigOf = (POLICY, budget) => new Rig({ POLICY, LIST_PERIOD: '100s' }, budget, VIDEOS);
const allKept = (rig) => IDS.map(rig.kept);

/** Seeded calls of every kind, with `after` run after each. */
function exercise(rig, seed, count, after = () => {}) {
  const random = seededRandom(seed);
  times(count, () => {
    const id = IDS[Math.floor(random() ** 2 * IDS.length)];
    const { duration } = VIDEOS[id].index;
    const [kind, time] = [random(), random() * duration];
    if (kind < 0.2) rig.start(id);
    else if (kind < 0.55) rig.seek(id, time);
    else if (kind < 0.92) rig.watch(id, time * random(), time, kind < 0.75);
    else if (kind < 0.94) rig.warm(id, random() < 0.5 ? 20 : undefined);
    else rig.wait(40);
    after();
  });
}

function faultIn(rig) {
  if (rig.store.used > rig.store.budget) return `${rig.store.used} bytes are kept`;
  if (totalBytes(allKept(rig).flat()) !== rig.store.used) return 'the books are wrong';
  return IDS.find((id) => {
    const kept = rig.kept(id);
    const whole = kept.every(({ start, end }) => Number.isInteger(start) && Number.isInteger(end));
    const within = covers([{ start: 0, end: VIDEOS[id].index.size }], kept);
    return !whole || !within || JSON.stringify(merge(kept)) !== JSON.stringify(kept);
  });
}

describe.each(POLICY_NAMES)('%s', (policy) => {
  test.each([0, 100_000, 5e6, 60e6, 1e12])('keeps real bytes within a budget of %d after every call', (budget) => {
    const rig = rigOf(policy, budget);
    let most = 0;
    exercise(rig, budget % 97, 300, () => {
      expect(faultIn(rig)).toBeUndefined();
      most = Math.max(most, rig.store.used);
    });
    if (budget >= 5e6) expect(most).toBeGreaterThan(1e6);
  });

  test('ends the same whether or not it restarts from JSON after every call', () => {
    const [steady, restarted] = [rigOf(policy, 40e6), rigOf(policy, 40e6)];
    exercise(steady, 1, 300);
    exercise(restarted, 1, 300, () => restarted.restart());
    expect(restarted.dump()).toBe(steady.dump());
  });

  test('saves every change to its state', () => {
    const rig = rigOf(policy, 40e6);
    const saved = new Map();
    const { save, saveShared } = rig.store;
    // The Ledger writes a row at the end of a batch, and only if it was saved during the batch.
    rig.store.save = (video, state) => saved.set(video.id) && save.call(rig.store, video, state);
    rig.store.saveShared = (shared) => saved.set('shared') && saveShared.call(rig.store, shared);
    const rows = () =>
      new Map([
        ...IDS.map((id) => [id, JSON.stringify(rig.video(id).state)]),
        ['shared', JSON.stringify(rig.store.shared)],
      ]);
    let before = rows();
    exercise(rig, 2, 200, () => {
      const after = rows();
      expect([...after.keys()].filter((row) => after.get(row) !== before.get(row) && !saved.has(row))).toEqual([]);
      before = after;
      saved.clear();
    });
  });

  test('comes down to a smaller budget at its next tick, and to nothing', () => {
    const rig = rigOf(policy, 100e6);
    exercise(rig, 3, 200);
    for (const budget of [Math.floor(rig.store.used / 2), 0]) {
      rig.restart(rig.vars, budget);
      rig.wait(0);
      expect(faultIn(rig)).toBeUndefined();
    }
  });

  test('takes over the full cache of every other policy, losing nothing, and can later evict it all', () => {
    for (const earlier of POLICY_NAMES.filter((name) => name !== policy)) {
      const rig = rigOf(earlier, 1e9);
      exercise(rig, 4, 80);
      const kept = allKept(rig);
      rig.restart({ ...rig.vars, POLICY: policy }, rig.store.used);
      rig.adoptAll();
      rig.wait(0);
      expect(allKept(rig), earlier).toEqual(kept);
      exercise(rig, 5, 20, () => expect(faultIn(rig), earlier).toBeUndefined());
      rig.restart(rig.vars, 0);
      rig.wait(0);
      expect(rig.store.used, earlier).toBe(0);
    }
  });

  test('holds the budget while plays come before the videos are adopted', () => {
    const rig = rigOf(policy === 'uniseg' ? 'expseg' : 'uniseg', 60e6);
    exercise(rig, 6, 200);
    rig.restart({ ...rig.vars, POLICY: policy });
    exercise(rig, 7, 60, () => expect(faultIn(rig)).toBeUndefined());
  });

  test('makes the start of a warmed video instant, and a play does not undo the warming', () => {
    const rig = rigOf(policy, 1e9);
    rig.warm('apart');
    const warmed = rig.kept('apart');
    expect(covers(warmed, [...VIDEOS.apart.index.opening, ...VIDEOS.apart.needed(0)])).toBe(true);
    rig.start('apart', 'long');
    rig.seek('apart', 100);
    rig.wait(1);
    expect(covers(rig.kept('apart'), warmed)).toBe(true);
  });
});

test('passing bytes are taken by the policies that keep what is read, and by none without a budget', () => {
  const takers = (budget) => POLICY_NAMES.filter((policy) => rigOf(policy, budget).runner.takesPassing());
  expect([takers(1e9), takers(0)]).toEqual([['adaptive', 'opca', 'slice-lru', 'whole-lru'], []]);
});

describe.each(POLICY_NAMES.filter((name) => /fsjs|adaptive/.test(name)))('warming under %s', (policy) => {
  test.each(['long', 'sparse', 'title', 'apart'])('makes every base segment of %s a kept point', (id) => {
    const rig = rigOf(policy, 1e9);
    rig.start(id);
    rig.warm(id);
    const segments = VIDEOS[id].firstKeyframes.map((keyframe) => VIDEOS[id].keyframeTime(keyframe));
    expect(rig.points(id)).toEqual(expect.arrayContaining(segments));
  });

  test('stores at most 45% of a video, even in a cache that is full of others', () => {
    const rig = rigOf(policy, 75e6);
    times(40, (at) => {
      for (const id of ['apart', 'sparse', 'title', 'unindexed']) {
        rig.start(id);
        rig.watch(id, 0, 100 + at);
      }
    });
    rig.warm('long');
    expect(rig.points('long')).toHaveLength(90);
    expect(rig.bytes('long') / VIDEOS.long.index.size).toBeLessThan(0.45);
  });

  test('keeps what fits of a video that is too large', () => {
    const rig = rigOf(policy, 10e6);
    rig.warm('long');
    expect(rig.points('long').slice(0, 3)).toEqual([0, 10, 20]);
  });
});
