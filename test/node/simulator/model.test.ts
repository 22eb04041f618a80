import { describe, expect, test } from 'vitest';
import { ONE_PROXY } from '../../../loadgen/simulator/conditions.ts';
import { paperLog } from '../../../loadgen/simulator/paper-log.ts';
import { DEFAULT_PRICES } from '../../../loadgen/simulator/prices.ts';
import { recommend } from '../../../loadgen/simulator/recommend.ts';
import { aim } from '../../../loadgen/simulator/seek-rules.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import { SECOND } from '../../support/policy-rig.ts';
import { runByHand, visit } from '../../support/simulated.ts';

const run = (policy, sessions, conditions, options) =>
  runByHand(policy, sessions, { ...ONE_PROXY, ...conditions }, options);

/** Twenty plays give uniseg-fsjs the first segment and a 1.5 s prefix at 10, 20, ... 190. Only the last visit is measured. */
function afterTwentyPlays(last, conditions = {}) {
  const earlier = Array.from({ length: 20 }, (_, at) => visit(at * 10, 1));
  return run('uniseg-fsjs', [...earlier, last], { warmup: 0.96, ...conditions });
}

describe('with no cache', () => {
  const result = run('adaptive', [visit(0, 200, [100, 100, 501])], {}, { percent: 0 });

  test('a viewer waits for the origin, from the keyframe to a second past the landing', () => {
    expect(result).toMatchObject({ instantSeekShare: 0, instantStartShare: 0, byteHitRatio: 0, driftSeconds: 0 });
    expect(result.startWaitMs).toBeCloseTo(300);
    expect(result.seekWaitMs).toBeCloseTo(400);
  });

  test('a miss has no EAST as the paper prints it, and its whole wait in the other reading', () => {
    expect(result.eastMs).toBe(0);
    expect(result.eastWithMissesMs).toBeCloseTo(400);
  });

  test('a bulky keyframe lengthens the wait', () => {
    expect(run('adaptive', [visit(0, 9)], { keyframeBulk: 0.5 }, { percent: 0 }).startWaitMs).toBeCloseTo(350);
  });

  test('origin load counts the buffer and the look-ahead that a viewer abandons', () => {
    expect(result.originLoad).toBeCloseTo((100 + 30 + 10 + (1 + 100 + 30 + 10)) / 200);
  });

  test('an origin slower than the video stalls it', () => {
    const slow = run('adaptive', [visit(0, 100)], { originRate: 4 * SECOND }, { percent: 0 });
    // 100 s take 200 s to come, and the wait for the first of them took 2 s.
    expect(slow.stallSeconds).toBeCloseTo(98);
  });
});

describe('with kept prefixes', () => {
  test('a jump back is instant, and costs its drift and its uncached bytes', () => {
    const result = afterTwentyPlays(visit(1000, 20, [10, 10, 104]));
    expect(result).toMatchObject({
      seeks: 1,
      instantSeekShare: 1,
      instantStartShare: 1,
      driftSeconds: 4,
      stallSeconds: 0,
    });
    expect(result.seekWaitMs).toBeCloseTo(0);
    expect(result.eastMs).toBeCloseTo(250);
    // Seconds 0 to 40 and 100 to 140 are delivered.
    expect(result.byteHitRatio).toBeCloseTo((10 + 7 * 1.5) / 80);
    expect(result.satisfaction).toBeCloseTo(result.byteHitRatio / 0.25);
  });

  test('a jump forward has no EAST', () => {
    expect(afterTwentyPlays(visit(1000, 20, [10, 10, 107]))).toMatchObject({
      driftSeconds: 3,
      eastMs: 0,
      satisfaction: null,
    });
  });

  test.each([{ snap: false }, { maxDrift: 2 }, { maxDriftShare: 0.04 }])('the seek misses with %o', (conditions) => {
    expect(afterTwentyPlays(visit(1000, 20, [10, 10, 104]), conditions)).toMatchObject({
      instantSeekShare: 0,
      driftSeconds: 0,
    });
  });

  test('a prefix shorter than the delay of the origin stalls for the difference', () => {
    expect(afterTwentyPlays(visit(1000, 20, [10, 10, 104]), { originDelay: 4 }).stallSeconds).toBeCloseTo(2.5);
  });

  test("a seek into the player's buffer is on neither side of the share, unless every seek is asked for", () => {
    const last = visit(1000, 20, [5, 5, 24], [10, 29, 700]);
    expect(afterTwentyPlays(last)).toMatchObject({ seeks: 1, bufferedSeeks: 1, instantSeekShare: 0 });
    expect(afterTwentyPlays(last, { everySeek: true })).toMatchObject({
      seeks: 2,
      bufferedSeeks: 0,
      instantSeekShare: 0.5,
    });
  });
});

test('a fill takes time, and is read from the origin', () => {
  const startShare = (secondAt) =>
    run('uniseg-fsjs', [visit(0, 1), visit(secondAt, 1)], { warmup: 0.5, fillLag: 2 }).instantStartShare;
  expect([startShare(2), startShare(4)]).toEqual([0, 1]);
  expect(run('uniseg-fsjs', [visit(0, 100)]).fillLoad).toBeCloseTo(10 / 100);
});

test('a paused viewer watches nothing', () => {
  const [start, stop] = visit(0, 500).actions;
  const paused = { ...visit(0, 500), actions: [start, { at: 50, event: 'pause' }, stop] };
  expect(run('adaptive', [paused], {}, { percent: 0 }).originLoad).toBeCloseTo((50 + 30 + 10) / 50);
});

test('a moved landing shifts a later skip, but not a long seek', () => {
  expect(aim({ from: 110, to: 120 }, 0, -4, 1000)).toEqual({ from: 106, target: 116 });
  expect(aim({ from: 110, to: 500 }, 0, -4, 1000)).toEqual({ from: 106, target: 500 });
  expect(aim({ to: 2000 }, 77, -4, 1000)).toEqual({ from: 77, target: 999 });
});

test('the bill scales the measured time to 30 days, and charges beyond what is included', () => {
  const prices = { ...DEFAULT_PRICES, originEgressGB: { dollars: 2, per: 1, included: 1 } };
  const { monthlyBill } = run('adaptive', [visit(0, 50), visit(86_400, 50)], {}, { percent: 0, prices });
  const gigabytes = (30 * 2 * 90 * SECOND) / 1e9;
  expect(monthlyBill.items.originEgressGB.quantity).toBeCloseTo(gigabytes);
  expect(monthlyBill.dollars).toBeCloseTo(5 + 2 * (gigabytes - 1));
});

describe('the recommendation', () => {
  const result = (policy, budgetBytes, nearSeekShare, dollars, stallShare = 0) => ({
    ...{ policy, budgetBytes, budgetShare: 0.1, prefixPercent: null },
    ...{ nearSeekShare, originLoad: 1, stallShare, monthlyBill: { dollars } },
  });

  test('is the lowest bill among the runs that keep seeks near and do not stall, even at the largest budget', () => {
    const { settings, reasons } = recommend([
      result('opca', 1e9, 0.3, 10),
      result('prefix', 1e9, 0.99, 20, 0.05),
      result('expseg-fsjs', 2e9, 0.98, 900),
      result('adaptive', 20.01e9, 0.97, 60),
    ]);
    expect(settings).toEqual({ POLICY: 'adaptive', CACHE_BUDGET: '20.1GB' });
    expect(reasons.at(-1)).toMatch(/^To pay least, take opca/);
  });

  test('is the smallest budget of those that cost the same', () => {
    const results = [
      result('adaptive', 4e9, 0.99, 5),
      result('adaptive', 2e9, 0.98, 5.01),
      result('adaptive', 1e9, 0.8, 5),
    ];
    expect(recommend(results).settings.CACHE_BUDGET).toBe('2GB');
  });
});

test("the synthetic log has the paper's totals", () => {
  const { catalogue, sessions } = paperLog(5000);
  const plays = [...sessions].flatMap(({ video, actions }) =>
    actions.filter(({ event }) => /start|seek/.test(event)).map(() => video),
  );
  expect([catalogue.length, plays.length]).toEqual([7424, 5000]);
  expect(catalogue.reduce((sum, { duration, bitrate }) => sum + (duration * bitrate) / 8, 0) / 1e12).toBeCloseTo(2.57);
  expect(plays.filter((video) => Number(video.slice(6)) <= 7424 / 5).length / 5000).toBeCloseTo(0.8, 1);
});

test('a run is the same each time', () => {
  const results = () =>
    new Study(generateWorkload({ videos: 8, videoLength: 600, sessions: 40 })).run({
      policies: ['adaptive'],
      budgets: [{ percent: 6 }],
    });
  expect(results()).toEqual(results());
});
