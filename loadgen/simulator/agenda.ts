import { Heap } from '../trace/heap.ts';

export const NEVER = Number.POSITIVE_INFINITY;

interface Entry {
  readonly at: number;
  readonly order: number;
  readonly task: () => void;
}

/** The simulated clock, in seconds, and what is due on it. Tasks due together run in the order of their adding. */
export class Agenda {
  now = Number.NEGATIVE_INFINITY;
  readonly #entries = new Heap<Entry>((a, b) => a.at - b.at || a.order - b.order);
  #added = 0;

  at(time: number, task: () => void): void {
    if (time !== NEVER) this.#entries.push({ at: Math.max(this.now, time), order: this.#added++, task });
  }

  after(seconds: number, task: () => void): void {
    this.at(this.now + seconds, task);
  }

  runUntil(end: number): void {
    for (let entry = this.#entries.top; entry && entry.at <= end; entry = this.#entries.top) {
      this.#entries.pop();
      this.now = entry.at;
      entry.task();
    }
    if (end !== NEVER) this.now = end;
  }
}
