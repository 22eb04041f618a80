import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { driftShare } from '../../../worker/layout/drift-share.ts';
import { Hints } from '../../../worker/layout/hints.ts';
import { MapSchedule } from '../../../worker/layout/map-schedule.ts';

const map = {
  duration: 2000,
  maxDrift: 10,
  maxDriftShare: 1 / 3,
  points: Array.from({ length: 200 }, (_, at) => ({ time: at * 10, until: at * 10 + 0.2, segment: 10, offset: 0 })),
};
const near = (time) => ({ near: true, from: time - 1, until: time + 2 });

describe('hints', () => {
  test('a seek is exact once its hint is confirmed, and not before', () => {
    const hints = new Hints();
    expect(hints.ask(map, 503)).toBe(true);
    expect(hints.ask(map, 503)).toBe(false);
    expect(hints.land(map, 503, 0)).toEqual({ time: 500, reason: 'back', hinted: false });
    hints.answer(503, near(503));
    expect(hints.land(map, 504.5, 0)).toEqual({ time: 504.5, reason: 'cached', hinted: true });
    expect(hints.land(map, 505.5, 0).time).toBe(510);
  });

  test('none is sent for a kept target, or one outside the video', () => {
    expect([500.1, -3, 2001, Number.NaN].filter((time) => new Hints().ask(map, time))).toEqual([]);
  });

  test('a skip is followed by a hint for the next, until the viewer settles or jumps away', () => {
    const hints = new Hints();
    expect(hints.nextSkip(map, 100)).toBeUndefined();
    hints.land(map, 95, 100);
    expect(hints.nextSkip(map, 96)).toBe(91);
    expect(hints.nextSkip(map, 106)).toBeUndefined();
    hints.land(map, 900, 96);
    expect(hints.nextSkip(map, 901)).toBeUndefined();
  });

  test('unused hints stay within a tenth of what is watched, and used ones are free', () => {
    const [idle, seeking] = [new Hints(), new Hints()];
    const sent = (hints, use) =>
      map.points.filter(({ time }) => {
        if (!hints.ask(map, time + 5)) return false;
        hints.answer(time + 5, near(time + 5));
        if (use) hints.land(map, time + 5);
        return true;
      }).length;
    idle.watch(1000);
    expect(sent(idle, false) * 4).toBe(100);
    expect(sent(seeking, true)).toBe(200);
  });

  test('ten skips end within a third of a step of ten steps away', () => {
    const tenths = (min, max) => fc.integer({ min, max }).map((value) => value / 10);
    const steps = fc.constantFrom(-30, -10, -5, 5, 10, 15, 30);
    fc.assert(
      fc.property(tenths(5000, 6000), steps, tenths(0, 40), (start, step, watched) => {
        const hints = new Hints();
        let position = start;
        for (let press = 0; press < 10; press++) position = hints.land(map, position + step, position).time + watched;
        expect(Math.abs(position - start - 10 * (step + watched))).toBeLessThanOrEqual(Math.abs(step) / 3 + 1e-6);
      }),
      { seed: 3, numRuns: 500 },
    );
  });
});

test("maps are fetched when the edge advises, and at doubling pauses when it doesn't", () => {
  const schedule = new MapSchedule();
  const pauses = [undefined, {}, {}, {}, {}, { refreshAfter: 0.5 }, { refreshAfter: 1e6 }, undefined].map((reply) => {
    schedule.asked(100);
    schedule.answered(100, reply);
    return schedule.due - 100;
  });
  expect(pauses).toEqual([2, 4, 8, 16, 30, 0.5, 300, 2]);
});

test('a share of drift is read as people write it', () => {
  expect(['1/4', '.25', '25%', '0', 'off'].map(driftShare.parse)).toEqual([0.25, 0.25, 0.25, 0, Infinity]);
  expect(['2', '1/0', '0/0', '-1', 'third', ''].filter((text) => driftShare.parse(text) !== undefined)).toEqual([]);
});
