import type { Calls } from '../common/calls.ts';
import { TimeoutError, within } from '../common/timing.ts';

export type StoreName = 'kv' | 'r2' | 'cache' | 'ledger' | 'head' | 'replica';
export type StoreFault = `${StoreName}-${'failed' | 'slow' | 'paused'}`;

export class StoreError extends Error {
  readonly fault: StoreFault;

  constructor(fault: StoreFault, message: string) {
    super(message);
    this.fault = fault;
  }
}

const FAILURES_TO_PAUSE = 3;
const PAUSE_MS = 3000;

/** Bounds the wait on one store, and leaves it alone for a while when it keeps failing, so that viewers do not each wait. */
export class StoreGuard {
  readonly timeoutMs: number;
  readonly #store: StoreName;
  #failures = 0;
  #pausedUntil = 0;

  constructor(store: StoreName, timeoutSeconds: number) {
    this.#store = store;
    this.timeoutMs = timeoutSeconds * 1000;
  }

  /** Makes one call to the store. Throws only a StoreError. */
  async call<T>(calls: Calls, work: () => Promise<T>): Promise<T> {
    if (Date.now() < this.#pausedUntil) throw new StoreError(`${this.#store}-paused`, 'It has been failing.');
    calls.spend();
    try {
      const result = await within(this.timeoutMs, work());
      this.#failures = 0;
      return result;
    } catch (error) {
      if (++this.#failures >= FAILURES_TO_PAUSE) this.#pausedUntil = Date.now() + PAUSE_MS;
      const how = error instanceof TimeoutError ? 'slow' : 'failed';
      throw new StoreError(`${this.#store}-${how}`, error instanceof Error ? error.message : String(error));
    }
  }
}
