import { runInDurableObject } from 'cloudflare:test';
import { env } from 'cloudflare:workers';
import { describe, expect, it } from 'vitest';
import { Bookings } from '../../../worker/cluster/objects/bookings.ts';
import { Channels } from '../../../worker/cluster/objects/channels.ts';

const LIMITS = { channels: 2, callerChannels: 1, graceMs: 10_000 };
const slot = (start, end) => ({ start, end, bytes: { start, end } });

const withBookings = (test) =>
  runInDurableObject(env.REPLICA.getByName(`weur/${crypto.randomUUID()}`), (_, { storage }) => {
    const bookings = new Bookings(storage.sql, LIMITS);
    test(bookings, (caller, slots, now = 0) => bookings.reserve({ ticket: caller, caller, slots }, now).granted);
  });

describe('Bookings', () => {
  it('books all the slots or none', () =>
    withBookings((bookings, reserve) => {
      expect([reserve('a', [slot(10, 20)]), reserve('b', [slot(15, 30)])]).toEqual([true, true]);
      expect(reserve('c', [slot(0, 10), slot(19, 25)])).toBe(false);
      expect(bookings.count(0)).toBe(2);
      expect(reserve('c', [slot(0, 15), slot(20, 25)])).toBe(true);
    }));

  it('drops the later slots of a viewer who misses one, but not of one who came', () =>
    withBookings((bookings, reserve) => {
      for (const caller of ['came', 'missed']) reserve(caller, [slot(0, 60_000), slot(60_000, 120_000)]);
      expect(bookings.claim('came', 0, 1000)).toBeDefined();
      expect(bookings.claim('came', 60_000, 1000)).toBeUndefined();
      expect(bookings.count(9000)).toBe(4);
      expect(bookings.count(11_000)).toBe(2);
      expect(bookings.claim('missed', 60_000, 60_000)).toBeUndefined();
      expect(bookings.claim('came', 60_000, 60_000)).toBeDefined();
      expect(bookings.count(120_000)).toBe(0);
    }));
});

describe('Channels', () => {
  it("gives a newcomer the channel of a paused player, but never that of a viewer within the slot's time", () => {
    const channels = new Channels(2, 10_000);
    const cut = [];
    const take = (name, now, claim) => channels.take(claim, () => cut.push(name), now) !== undefined;
    expect([take('seated', 0, { id: 1, end: 60_000 }), take('paused', 0)]).toEqual([true, true]);
    expect(take('too soon', 5000)).toBe(false);
    expect(take('same slot again', 5000, { id: 1, end: 60_000 })).toBe(false);
    expect(take('newcomer', 11_000)).toBe(true);
    expect([cut, channels.busy]).toEqual([['paused'], 2]);
  });
});
