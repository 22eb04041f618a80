import { lastAtMost } from '../../layout/layout.ts';

/** A stretch of one channel's time. `end` is exclusive. */
export interface Slot {
  readonly start: number;
  readonly end: number;
}

/** A calendar as plain data: `free[i]` channels are free from `times[i]` until the next time. */
export interface FreeChannels {
  readonly times: number[];
  readonly free: number[];
}

/**
 * When a replica, or a viewer, has channels free. It counts channels and does not number them: slots that never
 * overlap more than k deep can always be dealt onto k channels, and choosing one early would only leave unusable gaps.
 */
export class Calendar {
  readonly steps: FreeChannels;

  constructor(steps: FreeChannels) {
    this.steps = steps;
  }

  static empty(channels: number, booked: readonly Slot[] = []): Calendar {
    const calendar = new Calendar({ times: [Number.MIN_SAFE_INTEGER], free: [channels] });
    for (const slot of booked) calendar.#change(slot, -1);
    return calendar;
  }

  freeAt(time: number): number {
    return this.steps.free[lastAtMost(this.steps.times, time)] as number;
  }

  /** The first time, no sooner than `from`, with a channel free for all of `length`. */
  earliest(from: number, length: number): number {
    const { times, free } = this.steps;
    let start = from;
    for (let at = lastAtMost(times, from); at < times.length && (times[at] as number) < start + length; at++) {
      if ((free[at] as number) < 1) start = times[at + 1] ?? Number.POSITIVE_INFINITY;
    }
    return start;
  }

  /** Takes a channel for the slot, or answers false and changes nothing. */
  book(slot: Slot): boolean {
    const fits = this.earliest(slot.start, slot.end - slot.start) === slot.start;
    if (fits) this.#change(slot, -1);
    return fits;
  }

  release(slot: Slot): void {
    this.#change(slot, 1);
  }

  /** A calendar in which a channel is free only where both have one. */
  limitedBy(other: Calendar): Calendar {
    const times = [...new Set([...this.steps.times, ...other.steps.times])].sort((a, b) => a - b);
    return new Calendar({ times, free: times.map((time) => Math.min(this.freeAt(time), other.freeAt(time))) });
  }

  #change({ start, end }: Slot, by: number): void {
    if (end <= start) return;
    const first = this.#split(start);
    const last = this.#split(end);
    for (let at = first; at < last; at++) (this.steps.free[at] as number) += by;
    this.#join(last);
    this.#join(first);
  }

  #split(time: number): number {
    const { times, free } = this.steps;
    const at = lastAtMost(times, time);
    if (times[at] === time) return at;
    times.splice(at + 1, 0, time);
    free.splice(at + 1, 0, free[at] as number);
    return at + 1;
  }

  #join(at: number): void {
    const { times, free } = this.steps;
    if (free[at] !== free[at - 1]) return;
    times.splice(at, 1);
    free.splice(at, 1);
  }
}
