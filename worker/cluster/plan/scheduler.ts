import { Calendar, type Slot } from './calendar.ts';

/** Times and lengths are whole numbers of one unit, such as milliseconds, so that slots can meet exactly. */
export interface Wish {
  readonly now: number;
  /** How many segments the viewer can download at once. */
  readonly channels: number;
  /** In playing order. A download takes one channel at each end for as long as the segment plays. */
  readonly segments: readonly { readonly length: number; readonly holders: readonly number[] }[];
}

export interface Booking extends Slot {
  /** Null for a segment that no replica with a calendar holds, which takes only a channel of the viewer's. */
  readonly replica: number | null;
}

export interface Schedule {
  /** max(t'_j - t_j): how long the viewer waits so that no segment's download begins after the segment is due. */
  readonly delay: number;
  /** One for each segment. */
  readonly bookings: readonly Booking[];
  /** False if the search ran out of effort, so that a shorter delay may exist. */
  readonly optimal: boolean;
}

/** Slot look-ups allowed after the first schedule is found. The problem is NP-hard, and a viewer is waiting. */
const EFFORT = 5000;

interface Job {
  readonly position: number;
  readonly due: number;
  readonly length: number;
  readonly holders: readonly number[];
}

/**
 * Branch and bound over the order in which segments take their earliest slot. Some order gives the least delay: take
 * the best schedule's segments by their starts, and none comes out later. Playing order is tried first.
 */
class Search {
  readonly #now: number;
  readonly #viewer: Calendar;
  readonly #calendars: ReadonlyMap<number, Calendar>;
  readonly #bookings: Booking[] = [];
  #lookups = 0;
  #lookupLimit = Number.POSITIVE_INFINITY;
  #best: Schedule = { delay: Number.POSITIVE_INFINITY, bookings: [], optimal: true };

  constructor({ now, channels }: Wish, calendars: ReadonlyMap<number, Calendar>) {
    this.#now = now;
    this.#viewer = Calendar.empty(channels);
    this.#calendars = calendars;
  }

  run(jobs: readonly Job[], effort: number): Schedule {
    this.#inPlayingOrder(jobs, 0);
    this.#lookupLimit = this.#lookups + effort;
    this.#inEveryOrder(jobs, 0);
    return this.#best;
  }

  #inPlayingOrder([job, ...rest]: readonly Job[], delay: number): void {
    if (!job) this.#record(delay);
    else this.#trying(job, this.#options(job)[0] as Booking, delay, (next) => this.#inPlayingOrder(rest, next));
  }

  #inEveryOrder(jobs: readonly Job[], delay: number): void {
    // Slots only get scarcer, so the lateness of any segment's earliest slot bounds the whole branch.
    let bound = delay;
    const choices: { job: Job; options: Booking[]; lateness: number }[] = [];
    for (const job of jobs) {
      if (bound >= this.#best.delay) return;
      const options = this.#options(job);
      const lateness = (options[0] as Booking).start - job.due;
      bound = Math.max(bound, lateness);
      choices.push({ job, options, lateness });
    }
    if (jobs.length === 0) this.#record(delay);

    for (const { job, options } of choices.sort((a, b) => b.lateness - a.lateness)) {
      const rest = jobs.filter((other) => other !== job);
      for (const option of options) {
        if (bound >= this.#best.delay) return;
        if (this.#lookups > this.#lookupLimit) {
          this.#best = { ...this.#best, optimal: false };
          return;
        }
        this.#trying(job, option, delay, (next) => this.#inEveryOrder(rest, next));
        // A later slot elsewhere can only help by leaving this replica to another of the viewer's segments.
        if (!rest.some(({ holders }) => holders.some((holder) => holder === option.replica))) break;
      }
    }
  }

  #record(delay: number): void {
    if (delay < this.#best.delay) this.#best = { delay, bookings: [...this.#bookings], optimal: true };
  }

  #trying(job: Job, booking: Booking, delay: number, carryOn: (delay: number) => void): void {
    const replica = this.#calendarOf(booking.replica);
    this.#viewer.book(booking);
    replica?.book(booking);
    this.#bookings[job.position] = booking;
    carryOn(Math.max(delay, booking.start - job.due));
    this.#viewer.release(booking);
    replica?.release(booking);
  }

  /** The earliest slot on each holder, soonest first; of equals, that of the least busy replica. */
  #options({ holders, length }: Job): Booking[] {
    const options = (holders.length > 0 ? holders : [null]).map((replica) => {
      const start = this.#earliestOnBoth(this.#calendarOf(replica) ?? this.#viewer, length);
      return { replica, start, end: start + length };
    });
    const free = ({ replica, start }: Booking) => this.#calendarOf(replica)?.freeAt(start) ?? 0;
    return options.sort((a, b) => a.start - b.start || free(b) - free(a));
  }

  #earliestOnBoth(replica: Calendar, length: number): number {
    this.#lookups++;
    for (let start = this.#now; ; ) {
      const offered = replica.earliest(start, length);
      start = this.#viewer.earliest(offered, length);
      if (start === offered) return start;
    }
  }

  #calendarOf(replica: number | null): Calendar | undefined {
    return replica === null ? undefined : this.#calendars.get(replica);
  }
}

/** Finds the slots with the least start delay, fetching ahead wherever it can. The calendars are left as they were. */
export function schedule(wish: Wish, calendars: ReadonlyMap<number, Calendar>, effort = EFFORT): Schedule {
  let next = wish.now;
  const jobs = wish.segments.map(({ length, holders }, position) => {
    const due = next;
    next += length;
    return { position, due, length, holders: holders.filter((holder) => calendars.has(holder)) };
  });
  return new Search(wish, calendars).run(jobs, effort);
}
