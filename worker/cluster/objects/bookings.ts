import type { Extent } from '../../common/extent.ts';
import { Calendar, type FreeChannels, type Slot } from '../plan/calendar.ts';

/** Clocks differ a little, so a slot may be claimed this long before it begins. */
const EARLY_MS = 500;

export interface Reservation {
  readonly ticket: string;
  readonly caller: string;
  /** In milliseconds since 1970. These replace the slots that the ticket had here, so that none releases it. */
  readonly slots: readonly (Slot & { readonly bytes: Extent })[];
}

export interface Offer {
  /** Whether all the slots were booked. If not, none was. */
  readonly granted: boolean;
  /** What this caller may book, counting the ticket's own slots as free. */
  readonly calendar: FreeChannels;
}

export interface Limits {
  readonly channels: number;
  /** The channels that one caller may hold at any instant. */
  readonly callerChannels: number;
  /** A slot that is not claimed this soon after it begins lapses, and takes the ticket's other unclaimed slots along. */
  readonly graceMs: number;
}

/** One replica's reservations. They are stored, since the object may sleep between a booking and its slot. */
export class Bookings {
  readonly #sql: SqlStorage;
  readonly #limits: Limits;

  constructor(sql: SqlStorage, limits: Limits) {
    this.#sql = sql;
    this.#limits = limits;
  }

  reserve({ ticket, caller, slots }: Reservation, now: number): Offer {
    const { channels, callerChannels } = this.#limits;
    this.#expire(now);
    this.#sql.exec('DELETE FROM bookings WHERE ticket = ?', ticket);
    const booked = this.#sql
      .exec<{ start: number; end: number; caller: string }>('SELECT start, end, caller FROM bookings')
      .toArray();
    const callers = booked.filter((booking) => booking.caller === caller);
    const open = Calendar.empty(channels, booked).limitedBy(Calendar.empty(callerChannels, callers));

    const calendar = structuredClone(open.steps);
    const granted = slots.every((slot) => open.book(slot));
    for (const { start, end, bytes } of granted ? slots : []) {
      const insert =
        'INSERT INTO bookings (ticket, caller, start, end, first_byte, end_byte) VALUES (?, ?, ?, ?, ?, ?)';
      this.#sql.exec(insert, ticket, caller, start, end, bytes.start, bytes.end);
    }
    return { granted, calendar };
  }

  /** The ticket's booking for the byte at `offset`, if its slot has come. */
  claim(ticket: string, offset: number, now: number) {
    this.#expire(now);
    return this.#sql
      .exec<{ id: number; end: number; endByte: number }>(
        `UPDATE bookings SET claimed = 1 WHERE ticket = ?1 AND first_byte <= ?2 AND end_byte > ?2 AND start <= ?3
         RETURNING id, end, end_byte AS endByte`,
        ticket,
        offset,
        now + EARLY_MS,
      )
      .toArray()[0];
  }

  /** Frees the rest of a slot whose bytes have all been sent. */
  finish(id: number): void {
    this.#sql.exec('DELETE FROM bookings WHERE id = ?', id);
  }

  count(now: number): number {
    this.#expire(now);
    return this.#sql.exec<{ count: number }>('SELECT count(*) AS count FROM bookings').one().count;
  }

  /** An unclaimed slot outlives its end until the grace is over, so that a short one also shows up a missing viewer. */
  #expire(now: number): void {
    this.#sql.exec(
      `DELETE FROM bookings WHERE CASE WHEN claimed THEN end <= ?
       ELSE ticket IN (SELECT ticket FROM bookings WHERE NOT claimed AND start < ?) END`,
      now,
      now - this.#limits.graceMs,
    );
  }
}
