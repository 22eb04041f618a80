import type { Calls } from '../common/calls.ts';
import { take } from '../common/chunks.ts';
import { covers, type Extent, type Extents, intersect, merge, subtract, totalBytes } from '../common/extent.ts';
import type { Log } from '../common/log.ts';
import { isFault, OriginError } from '../origin/origin.ts';
import { OriginReader } from '../origin/reader.ts';
import { MAX_PIECE_BYTES } from '../store/manifest.ts';
import type { FileRecord, Files, StoredFile } from './files.ts';
import type { Job, JobQueue } from './job-runner.ts';
import type { OriginAccess } from './origin-access.ts';
import type { PieceTable } from './piece-table.ts';

/** These bound a job's calls and memory, and let files take turns. */
const FILES_AT_ONCE = 6;
const RUNS_A_JOB = 6;
const PIECES_A_RUN = 4;
const TRIMS_A_JOB = 4;
const FIRST_RETRY_MS = 150;
const LONGEST_RETRY_MS = 600_000;

/** Equal pieces, so that no run ends in a sliver. */
function cutIntoPieces({ start, end }: Extent): Extent[] {
  const step = Math.ceil((end - start) / Math.ceil((end - start) / MAX_PIECE_BYTES));
  const pieces: Extent[] = [];
  for (let at = start; at < end && pieces.length < PIECES_A_RUN; at += step) {
    pieces.push({ start: at, end: Math.min(end, at + step) });
  }
  return pieces;
}

export interface FillerServices {
  readonly files: Files;
  readonly pieces: PieceTable;
  readonly origin: OriginAccess;
  readonly log: Log;
  /** The origin no longer has the version that is cached. */
  onChanged(file: StoredFile): void;
}

/** Brings each file's pieces in line with what is wanted, and publishes its manifest. One job a file merges all fills. */
export class Filler implements JobQueue {
  readonly #services: FillerServices;
  readonly #busy = new Set<string>();
  /** Why each failing file last failed, for those who wait on it. */
  readonly faults = new Map<string, string>();

  constructor(services: FillerServices) {
    this.#services = services;
  }

  dueAt(): number | undefined {
    return this.#next()?.due;
  }

  take(now: number): Job | undefined {
    const next = this.#next();
    if (!next || next.due > now) return undefined;
    this.#busy.add(next.key);
    return (calls) => this.#reconcile(calls, next.key).finally(() => this.#busy.delete(next.key));
  }

  #next() {
    return this.#busy.size < FILES_AT_ONCE ? this.#services.files.nextDue(this.#busy) : undefined;
  }

  async #reconcile(calls: Calls, key: string): Promise<void> {
    const { files, pieces, log } = this.#services;
    const { record, wanted, publishedAt, failures } = files.get(key) as StoredFile;
    const before = JSON.stringify(pieces.stored(record.version));
    const trims = await Promise.allSettled(this.#trim(calls, record, wanted));
    const fills = await Promise.allSettled(this.#fill(calls, record, wanted));
    const errors: unknown[] = [...trims, ...fills].flatMap((result) =>
      result.status === 'rejected' ? [result.reason] : [],
    );

    const file = files.get(key, record.version);
    const whole = { start: 0, end: record.size };
    pieces.doomWithin(record.version, whole, 'writing');
    if (!file) {
      this.faults.delete(key);
      return pieces.doomWithin(record.version, whole);
    }
    if (errors.some((error) => isFault(error, 'file-changed'))) return this.#services.onChanged(file);
    const [error] = errors;
    if (error) {
      const cause = error instanceof OriginError ? error.fault : 'r2-failed';
      log('warn', 'fill-failed', { cause, path: key, error });
      if (this.faults.size < 1000) this.faults.set(key, cause);
    }

    const stored = pieces.stored(record.version);
    const progressed = JSON.stringify(stored) !== before;
    // A retry that changed nothing has nothing new to say.
    if (progressed || failures === 0 || publishedAt === 0) files.publish(file.record);
    const settled = covers(file.wanted, stored) && totalBytes(stored) === totalBytes(file.wanted);
    const backOff = Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** file.failures);
    if (settled || (progressed && !error)) this.faults.delete(key);
    if (settled) files.reschedule(key, null, 0);
    else if (progressed && !error) files.reschedule(key, Date.now(), 0);
    else files.reschedule(key, Date.now() + backOff, file.failures + 1);
  }

  /** Drops pieces that are not wanted. What is still wanted of one is copied from R2, not read from the origin again. */
  #trim(calls: Calls, { version }: FileRecord, wanted: Extents): Promise<void>[] {
    const { pieces } = this.#services;
    const trims: Promise<void>[] = [];
    const salvage = async (piece: Extent, parts: Extents) => {
      const bytes = await pieces.read(calls, version, piece).finally(() => pieces.doom(version, piece));
      if (!bytes || !(await pieces.deleteNow(calls, version, piece))) return;
      for (const part of parts.slice(0, 2)) {
        if (!pieces.reserve(version, part)) continue;
        await pieces.write(calls, version, part, bytes.subarray(part.start - piece.start, part.end - piece.start));
      }
    };
    for (const piece of pieces.stored(version).filter((stored) => !covers(wanted, [stored]))) {
      const parts = intersect(wanted, [piece]);
      if (parts.length === 0) pieces.doom(version, piece);
      else if (trims.length < TRIMS_A_JOB) trims.push(salvage(piece, parts));
    }
    return trims;
  }

  #fill(calls: Calls, record: FileRecord, wanted: Extents): Promise<void>[] {
    const { pieces } = this.#services;
    const missing = subtract(wanted, merge(pieces.stored(record.version))).slice(0, RUNS_A_JOB);
    return missing.flatMap((run) => {
      const cut = cutIntoPieces(run);
      const refused = cut.findIndex((piece) => !pieces.reserve(record.version, piece));
      return refused === 0 ? [] : this.#fillRun(calls, record, refused < 0 ? cut : cut.slice(0, refused));
    });
  }

  /** Adjacent pieces, from one read of the origin. */
  async #fillRun(calls: Calls, record: FileRecord, run: readonly Extent[]): Promise<void> {
    const { origin, pieces } = this.#services;
    const reader = new OriginReader(origin.task(calls, record.source), record, merge(run)[0] as Extent);
    try {
      await reader.connect();
      for (const piece of run) {
        const began = Date.now();
        const bytes = await take(reader, piece.end - piece.start);
        origin.measured(bytes.length, Date.now() - began);
        await pieces.write(calls, record.version, piece, bytes);
      }
    } finally {
      reader.cancel();
    }
  }
}
