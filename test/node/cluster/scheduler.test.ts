import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Calendar } from '../../../worker/cluster/plan/calendar.ts';
import { schedule } from '../../../worker/cluster/plan/scheduler.ts';

const REPLICAS = [0, 1, 2];
const between = (min, max) => fc.integer({ min, max });
const segment = fc.record({ length: between(1, 4), holders: fc.subarray(REPLICAS) });
const slot = fc.tuple(between(0, 12), between(1, 5)).map(([start, length]) => ({ start, end: start + length }));

/** Hands each slot a numbered channel, as a switchboard would, and says how many channels that took. */
function channelsUsed(slots) {
  const busyUntil = [];
  for (const { start, end } of slots.toSorted((a, b) => a.start - b.start)) {
    const idle = busyUntil.findIndex((until) => until <= start);
    busyUntil[idle < 0 ? busyUntil.length : idle] = end;
  }
  return busyUntil.length;
}

/** Tries every start on every holder for ever longer delays. It shares no code with the scheduler. */
function bruteForceDelay({ channels, segments }, replicaChannels, booked) {
  const fits = (at, due, delay, chosen) => {
    if (at === segments.length) return true;
    const { length, holders } = segments[at];
    for (let start = 0; start <= due + delay; start++) {
      for (const replica of holders.length > 0 ? holders : [null]) {
        const next = [...chosen, { replica, start, end: start + length }];
        const onReplica = replica === null ? [] : [...booked[replica], ...next.filter((s) => s.replica === replica)];
        const free = channelsUsed(next) <= channels && channelsUsed(onReplica) <= replicaChannels;
        if (free && fits(at + 1, due + length, delay, next)) return true;
      }
    }
    return false;
  };
  let delay = 0;
  while (!fits(0, 0, delay, [])) delay++;
  return delay;
}

function delayOf({ now, segments }, bookings) {
  let due = now;
  let delay = 0;
  for (const [at, { length }] of segments.entries()) {
    delay = Math.max(delay, bookings[at].start - due);
    due += length;
  }
  return delay;
}

describe('schedule', () => {
  it('never books a channel twice, on a replica or at the viewer', () => {
    const viewer = fc.record({
      gap: between(0, 3),
      channels: between(1, 4),
      segments: fc.array(segment, { minLength: 1, maxLength: 8 }),
      leaves: fc.boolean(),
    });
    const property = fc.property(between(1, 3), fc.array(viewer, { minLength: 5, maxLength: 25 }), (k, viewers) => {
      const calendars = new Map(REPLICAS.map((id) => [id, Calendar.empty(k)]));
      const held = [];
      let now = 0;
      for (const { gap, leaves, ...wish } of viewers) {
        now += gap;
        const { delay, bookings } = schedule({ now, ...wish }, calendars, 200);
        expect(delay).toBe(delayOf({ now, ...wish }, bookings));
        expect(channelsUsed(bookings)).toBeLessThanOrEqual(wish.channels);
        for (const [at, booking] of bookings.entries()) {
          const { length, holders } = wish.segments[at];
          expect(booking.start >= now && booking.end - booking.start === length).toBe(true);
          expect(holders.length > 0 ? holders : [null]).toContain(booking.replica);
          if (booking.replica === null) continue;
          expect(calendars.get(booking.replica).book(booking)).toBe(true);
          held.push(booking);
        }
        for (const id of REPLICAS) expect(channelsUsed(held.filter((s) => s.replica === id))).toBeLessThanOrEqual(k);
        for (const gone of leaves ? held.splice(0, 3) : []) calendars.get(gone.replica).release(gone);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });

  it('finds the same delay as brute force', () => {
    const wishes = fc.record({
      now: fc.constant(0),
      channels: between(1, 3),
      segments: fc.array(segment, { minLength: 2, maxLength: 5 }),
    });
    const others = fc.tuple(...REPLICAS.map(() => fc.array(slot, { minLength: 2, maxLength: 6 })));
    let neededSearch = 0;
    const property = fc.property(wishes, between(1, 2), others, (wish, k, tried) => {
      const calendars = new Map(REPLICAS.map((id) => [id, Calendar.empty(k)]));
      const booked = tried.map((slots, id) => slots.filter((s) => calendars.get(id).book(s)));
      const found = schedule(wish, calendars);
      expect(found.optimal).toBe(true);
      expect(found.delay).toBe(bruteForceDelay(wish, k, booked));
      if (schedule(wish, calendars, 0).delay > found.delay) neededSearch++;
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
    // Otherwise the cases would be too easy to tell the search from booking in playing order.
    expect(neededSearch).toBeGreaterThan(20);
  });

  it('fetches a later segment ahead while its replica is still free', () => {
    const calendars = new Map([
      [0, Calendar.empty(1)],
      [1, Calendar.empty(1, [{ start: 10, end: 100 }])],
    ]);
    const segments = [0, 1].map((holder) => ({ length: 10, holders: [holder] }));
    expect(schedule({ now: 0, channels: 2, segments }, calendars).delay).toBe(0);
    // With one channel, the viewer does best to take the second segment first.
    expect(schedule({ now: 0, channels: 1, segments }, calendars)).toMatchObject({
      delay: 10,
      bookings: [{ start: 10 }, { start: 0 }],
    });
  });

  it('says so when it stops searching before it has a proof', () => {
    const segments = Array.from({ length: 40 }, (_, at) => ({ length: 5 + (at % 7), holders: [0] }));
    const busy = Array.from({ length: 60 }, (_, at) => ({ start: at * 14, end: at * 14 + 1 }));
    const found = schedule({ now: 0, channels: 2, segments }, new Map([[0, Calendar.empty(1, busy)]]));
    expect(found.optimal).toBe(false);
    expect(channelsUsed([...busy, ...found.bookings])).toBe(1);
  });
});

describe('Calendar', () => {
  it('accepts a slot exactly when a channel is left for it', () => {
    const property = fc.property(between(1, 3), fc.array(slot, { minLength: 10, maxLength: 20 }), (k, slots) => {
      const calendar = Calendar.empty(k);
      const held = [];
      for (const next of slots) {
        const fits = channelsUsed([...held, next]) <= k;
        expect(calendar.book(next)).toBe(fits);
        if (fits) held.push(next);
      }
      for (const each of held) calendar.release(each);
      expect(calendar).toEqual(Calendar.empty(k));
    });
    fc.assert(property, { seed: 1 });
  });
});
