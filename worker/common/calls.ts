/** Counts one invocation's subrequests (fetch, Cache API, KV, R2, Durable Objects) against the platform's limit. */
export class Calls {
  readonly #limit: number;
  spent = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get left(): number {
    return this.#limit - this.spent;
  }

  /** Whether to keep what is left for one read of the origin, with its redirects and resumptions. */
  get nearLimit(): boolean {
    return this.left <= Math.max(20, this.#limit / 10);
  }

  spend(): void {
    this.spent++;
  }
}

/** What belongs to one request. */
export interface Scope {
  readonly calls: Calls;
  /** Lets work go on for up to 30 s after the reply. The work must handle its own errors. */
  background(work: Promise<unknown>): void;
}
