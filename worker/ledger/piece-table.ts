import type { Calls } from '../common/calls.ts';
import type { Extent } from '../common/extent.ts';
import type { Log } from '../common/log.ts';
import { within } from '../common/timing.ts';
import { pieceKey } from '../store/manifest.ts';
import type { Database } from './database.ts';
import { type JobQueue, soloQueue } from './job-runner.ts';
import { WriteSpacing } from './write-spacing.ts';

const DELETES_A_JOB = 1000;
const TIMEOUT_MS = 30_000;
const RETRY_MS = 3000;
const TOO_SOON_MS = 100;
const ONE_PIECE = 'version = ? AND start = ? AND end = ?';
/** Spelled so that SQLite uses the index of unsettled pieces. */
const UNSETTLED = "state != 'stored' AND state";

type PieceRow = { version: string; start: number; end: number };

/**
 * The pieces in R2. A piece has its row before it is written and until it is deleted, and every row counts against
 * the budget: so the budget holds, and nothing is lost track of, whenever the runtime stops.
 */
export class PieceTable {
  /** Deletes doomed pieces. */
  readonly queue: JobQueue;
  /** Whether the last run stopped in the middle of a write. */
  readonly interrupted: boolean;
  readonly #db: Database;
  readonly #bucket: R2Bucket;
  readonly #budget: number;
  readonly #log: Log;
  readonly #spacing = new WriteSpacing();
  #deleteAt = 0;

  constructor(db: Database, bucket: R2Bucket, budget: number, log: Log) {
    this.#db = db;
    this.#bucket = bucket;
    this.#budget = budget;
    this.#log = log;
    this.interrupted =
      db.query(`UPDATE pieces SET state = 'doomed' WHERE ${UNSETTLED} = 'writing' RETURNING 1`).length > 0;
    this.queue = soloQueue(
      () => (this.hasDoomed ? this.#deleteAt : undefined),
      (calls) => this.#deleteDoomed(calls),
    );
  }

  get hasDoomed(): boolean {
    return this.#db.first(`SELECT 1 FROM pieces WHERE ${UNSETTLED} = 'doomed' LIMIT 1`) !== undefined;
  }

  stored(version: string): Extent[] {
    const statement = "SELECT start, end FROM pieces WHERE version = ? AND state = 'stored' ORDER BY start";
    return this.#db.query<{ start: number; end: number }>(statement, version);
  }

  #knows(version: string, { start, end }: Extent): boolean {
    return this.#db.first(`SELECT 1 FROM pieces WHERE ${ONE_PIECE}`, version, start, end) !== undefined;
  }

  /** Claims room for a piece, which must then be written or doomed. False if there is none yet. */
  reserve(version: string, piece: Extent): boolean {
    const fits = this.#db.totals.stored + piece.end - piece.start <= this.#budget;
    if (!fits || this.#knows(version, piece) || this.#spacing.freeAt(pieceKey(version, piece)) > Date.now())
      return false;
    this.#db.query("INSERT INTO pieces VALUES (?, ?, ?, 'writing')", version, piece.start, piece.end);
    return true;
  }

  async write(calls: Calls, version: string, piece: Extent, bytes: Uint8Array): Promise<void> {
    const key = pieceKey(version, piece);
    calls.spend();
    await this.#spacing.write([key], () => within(TIMEOUT_MS, this.#bucket.put(key, bytes)));
    this.#db.query(`UPDATE pieces SET state = 'stored' WHERE ${ONE_PIECE}`, version, piece.start, piece.end);
  }

  /** Undefined if R2 does not have the piece whole. */
  async read(calls: Calls, version: string, piece: Extent): Promise<Uint8Array | undefined> {
    calls.spend();
    const reading = this.#bucket.get(pieceKey(version, piece)).then((object) => object?.arrayBuffer());
    const bytes = await within(TIMEOUT_MS, reading);
    return bytes?.byteLength === piece.end - piece.start ? new Uint8Array(bytes) : undefined;
  }

  doom(version: string, { start, end }: Extent): void {
    this.#db.query(`UPDATE pieces SET state = 'doomed' WHERE ${ONE_PIECE}`, version, start, end);
  }

  doomIfUnknown(version: string, { start, end }: Extent): void {
    this.#db.query("INSERT OR IGNORE INTO pieces VALUES (?, ?, ?, 'doomed')", version, start, end);
  }

  /** Dooms the pieces in one state that lie wholly within an extent. Only their writer may doom those being written. */
  doomWithin(version: string, { start, end }: Extent, state: 'stored' | 'writing' = 'stored'): void {
    const inside = 'version = ?1 AND start >= ?2 AND start < ?3 AND end <= ?3 AND state = ?4';
    this.#db.query(`UPDATE pieces SET state = 'doomed' WHERE ${inside}`, version, start, end, state);
  }

  /** Frees a doomed piece's room without waiting for the next batch. False if it was written too lately. */
  async deleteNow(calls: Calls, version: string, piece: Extent): Promise<boolean> {
    return (await this.#delete(calls, [{ version, ...piece }])) > 0;
  }

  async #deleteDoomed(calls: Calls): Promise<void> {
    const statement = `SELECT version, start, end FROM pieces WHERE ${UNSETTLED} = 'doomed' LIMIT ?`;
    try {
      const deleted = await this.#delete(calls, this.#db.query<PieceRow>(statement, DELETES_A_JOB));
      if (deleted === 0) this.#deleteAt = Date.now() + TOO_SOON_MS;
    } catch (error) {
      this.#log('warn', 'eviction-failed', { cause: 'r2-failed', error });
      this.#deleteAt = Date.now() + RETRY_MS;
    }
  }

  async #delete(calls: Calls, doomed: readonly PieceRow[]): Promise<number> {
    const ready = doomed.filter((row) => this.#spacing.freeAt(pieceKey(row.version, row)) <= Date.now());
    if (ready.length === 0) return 0;
    const keys = ready.map((row) => pieceKey(row.version, row));
    calls.spend();
    await this.#spacing.write(keys, () => within(TIMEOUT_MS, this.#bucket.delete(keys)));
    for (const { version, start, end } of ready)
      this.#db.query(`DELETE FROM pieces WHERE ${ONE_PIECE}`, version, start, end);
    return ready.length;
  }
}
