import { build } from 'hdr-histogram-js';

/** Waits in seconds, to the millisecond. */
export class Waits {
  count = 0;
  instant = 0;
  near = 0;
  total = 0;
  /** The part of `total` that was spent on plays that were not instant. */
  ofMisses = 0;
  readonly #milliseconds = build({ numberOfSignificantValueDigits: 3 });

  record(seconds: number, { instant, near }: { instant: boolean; near: boolean }): void {
    this.count++;
    this.total += seconds;
    if (instant) this.instant++;
    else this.ofMisses += seconds;
    if (near) this.near++;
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
  hintedSeeks = 0;
  drift = 0;
  maxDrift = 0;
  /** Uncached bytes between the landing and the target of backward jumps. */
  extraBytes = 0;
  stall = 0;
  watchedSeconds = 0;
  watchedBytes = 0;
  deliveredBytes = 0;
  cachedBytes = 0;
  /** Read from the origin for replies and hints, with what was on its way when a viewer left. */
  replyBytes = 0;
  /** Read from the origin by the Ledger, to index and to fill. */
  fillBytes = 0;
  /** Read from the origin for a hint, and never by the viewer who sent it. */
  unusedHintBytes = 0;
  originReads = 0;
  mediaRequests = 0;
  mapRequests = 0;
  hintRequests = 0;
  kvReads = 0;
  kvWrites = 0;
  r2Reads = 0;
  r2Writes = 0;
  /** Reports, offers, questions and alarms. */
  ledgerCalls = 0;
  /** Seconds in which the Ledger was in memory. */
  ledgerSeconds = 0;
  rowsWritten = 0;
  peakBytes = 0;
}
