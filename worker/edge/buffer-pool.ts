/** A buffer that its holder may lose. */
export interface Loan {
  /** Undefined once the pool has taken it back. */
  bytes: Uint8Array | undefined;
  usedAt: number;
}

/** A paused viewer, or a request that was cancelled, gives up its buffer after this if another needs the room. */
const IDLE_MS = 10_000;

/** Bounds the memory that all of an isolate's replies hold together. */
export class BufferPool {
  readonly #loans = new Set<Loan>();
  #free: number;

  constructor(bytes: number) {
    this.#free = bytes;
  }

  /** Undefined if there is no room. */
  lend(length: number): Loan | undefined {
    const now = Date.now();
    if (length > this.#free) for (const loan of this.#loans) if (now - loan.usedAt > IDLE_MS) this.takeBack(loan);
    if (length > this.#free) return undefined;
    const loan = { bytes: new Uint8Array(length), usedAt: now };
    this.#loans.add(loan);
    this.#free -= length;
    return loan;
  }

  takeBack(loan: Loan): void {
    if (this.#loans.delete(loan)) this.#free += loan.bytes?.length ?? 0;
    loan.bytes = undefined;
  }
}
