/** Lets `burst` things happen at once, and one in every `intervalMs` after that. A quiet spell earns the burst back. */
export class Pacer {
  readonly #burstMs: number;
  readonly #intervalMs: number;
  /** When all that has been taken will have been earned. */
  #paidUpAt = 0;

  constructor(burst: number, intervalMs: number) {
    this.#burstMs = (burst - 1) * intervalMs;
    this.#intervalMs = intervalMs;
  }

  /** Takes the next turn, and says when it is. */
  book(now: number): number {
    const at = Math.max(now, this.#paidUpAt - this.#burstMs);
    this.#paidUpAt = Math.max(now, this.#paidUpAt) + this.#intervalMs;
    return at;
  }

  /** The same for a batch, which may be sent early and booked again: it never waits longer than one interval. */
  bookBatch(now: number): number {
    const isBooked = this.#paidUpAt - this.#burstMs > now + this.#intervalMs;
    return isBooked ? now + this.#intervalMs : this.book(now);
  }

  /** Takes a turn only if it is now. */
  take(now: number): boolean {
    if (this.#paidUpAt - this.#burstMs > now) return false;
    this.book(now);
    return true;
  }
}
