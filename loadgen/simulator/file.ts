import { type Extent, type Extents, intersect, subtract, totalBytes, union } from '../../worker/common/extent.ts';
import { MiB } from '../../worker/common/units.ts';
import type { Conditions } from './conditions.ts';
import type { Tally } from './tally.ts';

// As in the Ledger's filler: a job reads a few runs at once, and a KV key takes one write a second.
const PIECE_BYTES = MiB;
const RUN_BYTES = 4 * PIECE_BYTES;
const RUNS_A_JOB = 6;
const PUBLISH_SECONDS = 1;

export function piecesIn(extents: Extents): number {
  let pieces = 0;
  for (const { start, end } of extents) pieces += Math.ceil((end - start) / PIECE_BYTES);
  return pieces;
}

/** One video's storage, which follows what the policy keeps: at once in dropping, and job by job in filling. */
export class StoredFile {
  stored: Extents = [];
  readonly #conditions: Conditions;
  /** Wanted, not stored and not being read. */
  #missing: Extents = [];
  #wanted: Extents = [];
  /** The runs being read, and when they can be served. A job with no runs is the lag before the first. */
  #job: { readonly runs: Extents; readonly endsAt: number } | undefined;

  constructor(conditions: Conditions) {
    this.#conditions = conditions;
  }

  want(wanted: Extents, now: number, tally: Tally): void {
    this.advanceTo(now, tally);
    const dropped = subtract(this.stored, wanted);
    if (dropped.length > 0) {
      this.stored = subtract(this.stored, dropped);
      tally.manifestWrites++;
    }
    this.#wanted = wanted;
    this.#missing = subtract(subtract(wanted, this.stored), this.#job?.runs ?? []);
    this.#job ??= { runs: [], endsAt: now + this.#conditions.fillLag };
  }

  /** Stores bytes that a viewer has brought. */
  take(passed: Extents, tally: Tally): void {
    this.stored = union(this.stored, passed);
    this.#missing = subtract(this.#missing, passed);
    tally.pieceWrites += piecesIn(passed);
  }

  advanceTo(now: number, tally: Tally): void {
    while (this.#job && this.#job.endsAt <= now) {
      const { runs, endsAt } = this.#job;
      if (runs.length > 0) this.stored = union(this.stored, intersect(this.#wanted, runs));
      this.#job = this.#nextJob(endsAt, tally);
    }
  }

  #nextJob(now: number, tally: Tally) {
    const runs = this.#missing
      .slice(0, RUNS_A_JOB)
      .map(({ start, end }): Extent => ({ start, end: Math.min(end, start + RUN_BYTES) }));
    if (runs.length === 0) return undefined;
    this.#missing = subtract(this.#missing.slice(0, RUNS_A_JOB), runs).concat(this.#missing.slice(RUNS_A_JOB));
    const longest = runs.reduce((most, { start, end }) => Math.max(most, end - start), 0);
    const lasts = this.#conditions.originDelay + (longest * 8) / this.#conditions.originRate;
    tally.fillBytes += totalBytes(runs);
    tally.pieceWrites += piecesIn(runs);
    // The last job's manifest is always written; those before it share one a second.
    tally.manifestWrites += this.#missing.length === 0 ? 1 : Math.min(1, lasts / PUBLISH_SECONDS);
    return { runs, endsAt: now + lasts };
  }
}
