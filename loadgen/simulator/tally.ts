import { build } from 'hdr-histogram-js';

/** Waits in seconds, to the millisecond. */
export class Waits {
  count = 0;
  instant = 0;
  total = 0;
  readonly #milliseconds = build({ numberOfSignificantValueDigits: 3 });

  record(seconds: number, instant: boolean): void {
    this.count++;
    this.total += seconds;
    if (instant) this.instant++;
    this.#milliseconds.recordValue(Math.round(seconds * 1000));
  }

  percentileMs(percent: number): number | null {
    return this.count > 0 ? this.#milliseconds.getValueAtPercentile(percent) : null;
  }
}

/** All that a run counts. */
export class Tally {
  readonly starts = new Waits();
  readonly seeks = new Waits();
  bufferedSeeks = 0;
  drift = 0;
  maxDrift = 0;
  /** Uncached bytes between the landing and the target of backward jumps. */
  extraBytes = 0;
  stall = 0;
  watchedSeconds = 0;
  watchedBytes = 0;
  deliveredBytes = 0;
  cachedBytes = 0;
  /** Read from the origin for replies, look-ahead included. */
  replyBytes = 0;
  /** Read from the origin by the Ledger, to index and to fill. */
  fillBytes = 0;
  /** Reads of a few MiB, each of which a player may make a request of its own. */
  deliveries = 0;
  pieceReads = 0;
  pieceWrites = 0;
  manifestWrites = 0;
  ledgerCalls = 0;
  /** Seconds in which the Ledger was in memory. */
  ledgerSeconds = 0;
  policyRows = 0;
  peakBytes = 0;
}
