import { describe, expect, test } from 'vitest';
import { MONTH_SECONDS } from '../../../loadgen/simulator/bill.ts';
import { SECOND } from '../../support/policy-rig.ts';
import { runByHand, visit } from '../../support/simulated.ts';

const TWO_LOCATIONS = { locations: 2, locationZipf: 0, nearCache: { percent: 100 }, storeDelay: 0.15, nearDelay: 0.01 };

/** A first viewer in one location has the video's prefixes kept. Only `last`, in the other location, is measured. */
const inNewLocation = (last, conditions = {}) =>
  runByHand('adaptive', [visit(0, 1), last], { ...TWO_LOCATIONS, warmup: 0.5, ...conditions });

describe("a warm video's first viewer in a location", () => {
  test('starts no later than with no cache, though nothing is near', () => {
    const result = inNewLocation(visit(1000, 20));
    expect(result).toMatchObject({ instantStartShare: 1, nearStartShare: 0 });
    expect(result.startWaitMs).toBeCloseTo(210);
  });

  test('finds the prefixes near a few seconds later', () => {
    const result = inNewLocation(visit(1000, 20, [5, 5, 704]));
    expect(result).toMatchObject({ nearSeekShare: 1, driftSeconds: 4 });
    expect(result.seekWaitMs).toBeCloseTo(10);
  });

  test('is not moved to a prefix that is not near yet', () => {
    expect(inNewLocation(visit(1000, 20, [0.3, 0, 704]))).toMatchObject({ nearSeekShare: 0, driftSeconds: 0 });
  });

  test.each([
    [0.15, { instantSeekShare: 0, driftSeconds: 0 }],
    [0.1, { instantSeekShare: 1, driftSeconds: 4 }],
  ])(
    'with no Cache API and R2 %d s away, is moved only if R2 is twice as quick as the origin',
    (storeDelay, expected) => {
      const result = inNewLocation(visit(1000, 20, [5, 5, 704]), { nearCache: { bytes: 0 }, storeDelay });
      expect(result).toMatchObject({ nearSeekShare: 0, ...expected });
    },
  );
});

test('bytes that have passed are near for the next viewer in that location, until others push them out', () => {
  const byteHits = (conditions) =>
    runByHand(
      'adaptive',
      [visit(0, 100), visit(1000, 100)],
      { ...TWO_LOCATIONS, warmup: 0.5, ...conditions },
      { percent: 0 },
    ).byteHitRatio;
  expect([{ locations: 1 }, { locations: 2 }, { locations: 1, nearCache: { percent: 5 } }].map(byteHits)).toEqual([
    1, 0, 0,
  ]);
});

test('with free room, five viewers in five locations read the origin about once', () => {
  const sessions = [0, 1, 2, 3, 4].map((at) => visit(at * 100, 1000));
  expect(5 * runByHand('adaptive', sessions, { ...TWO_LOCATIONS, locations: 5 }).originLoad).toBeLessThan(1.25);
});

describe('a run of skips', () => {
  const back = (at, from) => [at, from, from - 20];
  const skipping = visit(1000, 30, [5, 5, 700], back(7, 702), back(9, 684), back(11, 666));

  test('is exact and near from its second skip on, at the cost of one hint that goes unused', () => {
    const result = inNewLocation(skipping, { buffer: 5 });
    expect(result).toMatchObject({ seeks: 4, hintedSeekShare: 0.5, nearSeekShare: 1 });
    expect(result.unusedHintLoad * 30).toBeGreaterThan(1);
  });

  test('drifts more with no hints', () => {
    const [hinted, snapped] = [true, false].map((hints) => inNewLocation(skipping, { buffer: 5, hints }));
    expect(snapped).toMatchObject({ hintedSeekShare: 0, unusedHintLoad: 0 });
    expect(snapped.driftSeconds).toBeGreaterThan(hinted.driftSeconds);
  });
});

describe('the bill', () => {
  const itemsOf = (conditions) =>
    runByHand(
      'adaptive',
      [visit(0, 100), visit(MONTH_SECONDS, 100)],
      { ...TWO_LOCATIONS, ...conditions },
      { percent: 0 },
    ).monthlyBill.items;

  test("counts each of a player's requests, and the helper's for maps", () => {
    const requests = (snap) => itemsOf({ snap, requestSize: 12 * SECOND }).workerRequests.quantity;
    // Two to begin, and one for every 12 of the 130 s that arrive.
    expect(requests(false)).toBe(2 * (2 + 10));
    expect(requests(true)).toBeGreaterThan(requests(false));
  });

  test('charges an origin in R2 for its reads, and not for its bytes', () => {
    const [outside, inR2] = [false, true].map((originInR2) => itemsOf({ originInR2 }));
    expect([outside.r2Reads.quantity, inR2.originEgressGB.quantity]).toEqual([0, 0]);
    expect(Math.min(inR2.r2Reads.quantity, outside.originEgressGB.quantity)).toBeGreaterThan(0);
  });
});
