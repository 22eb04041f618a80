import { Heap } from '../trace/heap.ts';

/** Counts how many stays overlap. They must be admitted in the order of their start. */
export class Crowd {
  peak = 0;
  #present = 0;
  readonly #leaving = new Heap<number>((a, b) => a - b);

  admit(from: number, until: number): void {
    for (; (this.#leaving.top ?? Number.POSITIVE_INFINITY) <= from; this.#present--) this.#leaving.pop();
    this.#leaving.push(until);
    this.peak = Math.max(this.peak, ++this.#present);
  }
}
