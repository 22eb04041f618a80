import type { Calls } from '../common/calls.ts';
import { totalBytes } from '../common/extent.ts';
import type { Log } from '../common/log.ts';
import { Lru } from '../common/lru.ts';
import { sleep, within } from '../common/timing.ts';
import type { Pack } from '../store/manifest.ts';
import { newPackKey } from '../store/names.ts';
import type { Database } from './database.ts';
import { type FileRun, Holdings, type PackContents } from './holdings.ts';
import { type JobQueue, soloQueue } from './job-runner.ts';
import { SPACING_MS } from './write-spacing.ts';

const DELETES_A_JOB = 1000;
const TIMEOUT_MS = 30_000;
const RETRY_MS = 3000;
const REMEMBERED_PIECES = 30_000;
/** Spelled so that SQLite uses the index of unsettled packs. */
const DOOMED = "state != 'stored' AND state = 'doomed'";

type PackRow = { key: string; bytes: number; prefixes: number; place: number; pieces: string };

const toText = (pieces: readonly FileRun[]) =>
  JSON.stringify(pieces.map(({ version, start, end }) => [version, start, end]));

const toPieces = (text: string): FileRun[] =>
  JSON.parse(text).map(([version, start, end]: [string, number, number]) => ({ version, start, end }));

/**
 * The packs in R2. A pack has its row before it is written and until it is deleted, and every row counts against
 * the budget: so the budget holds, and nothing is lost track of, whenever the runtime stops.
 */
export class PackTable {
  /** Deletes doomed packs. */
  readonly queue: JobQueue;
  /** Whether the last run stopped in the middle of a write. */
  readonly interrupted: boolean;
  readonly #db: Database;
  readonly #bucket: R2Bucket;
  readonly #budget: number;
  readonly #log: Log;
  readonly #holdings = new Lru<string, Holdings>(REMEMBERED_PIECES);
  #retryAt = 0;

  constructor(db: Database, bucket: R2Bucket, budget: number, log: Log) {
    this.#db = db;
    this.#bucket = bucket;
    this.#budget = budget;
    this.#log = log;
    const abandon = "UPDATE packs SET state = 'doomed' WHERE state != 'stored' AND state = 'writing' RETURNING 1";
    this.interrupted = db.query(abandon).length > 0;
    const next = `SELECT delete_at AS at FROM packs WHERE ${DOOMED} ORDER BY delete_at LIMIT 1`;
    this.queue = soloQueue(
      () => {
        const at = db.first<{ at: number }>(next)?.at;
        return at === undefined ? undefined : Math.max(this.room < 0 ? Math.min(at, this.#hurry()) : at, this.#retryAt);
      },
      (calls) => this.#deleteDoomed(calls),
    );
  }

  /** Bytes that may be reserved now. */
  get room(): number {
    return this.#budget - this.#db.totals.stored;
  }

  /** Whether any pack of these videos has yet to be deleted. */
  hasDoomed(videos: readonly string[]): boolean {
    const statement = `SELECT 1 FROM packs WHERE ${DOOMED} AND video IN (SELECT value FROM json_each(?)) LIMIT 1`;
    return this.#db.first(statement, JSON.stringify(videos)) !== undefined;
  }

  of(video: string): Holdings {
    const known = this.#holdings.get(video);
    if (known) return known;
    const statement = "SELECT key, bytes, prefixes, place, pieces FROM packs WHERE video = ? AND state = 'stored'";
    const packs = this.#db
      .query<PackRow>(statement, video)
      .map((row) => ({ ...row, prefixes: row.prefixes === 1, pieces: toPieces(row.pieces) }));
    const holdings = new Holdings(packs);
    const weight = packs.reduce((sum, { pieces }) => sum + 1 + pieces.length, 10);
    this.#holdings.set(video, holdings, weight);
    return holdings;
  }

  /** Claims room for a pack, which must then be written or abandoned. Gives its key, or undefined if there is no room. */
  reserve(video: string, version: string, { prefixes, place, pieces }: PackContents): string | undefined {
    const bytes = totalBytes(pieces);
    if (bytes > this.room) return undefined;
    const key = newPackKey(version);
    const statement = "INSERT INTO packs VALUES (?, ?, ?, 'writing', ?, ?, ?, 0)";
    this.#db.query(statement, key, video, bytes, Number(prefixes), place, toText(pieces));
    return key;
  }

  /** Writes those of the reserved pieces that could be read. `onStored` runs in the same turn as they begin to count. */
  async write(calls: Calls, key: string, pieces: readonly FileRun[], bytes: Uint8Array, onStored?: () => void) {
    try {
      calls.spend();
      await within(TIMEOUT_MS, this.#bucket.put(key, bytes));
    } catch (error) {
      this.#change("SET state = 'doomed', delete_at = ? WHERE key = ?", Date.now() + SPACING_MS, key);
      throw error;
    }
    const values = [bytes.length, toText(pieces), Date.now() + SPACING_MS, key];
    this.#change("SET state = 'stored', bytes = ?, pieces = ?, delete_at = ? WHERE key = ?", ...values);
    onStored?.();
  }

  /** Gives back the room of a pack that was never written. */
  abandon(key: string): void {
    this.#db.query("DELETE FROM packs WHERE key = ? AND state = 'writing'", key);
  }

  /** Undefined if R2 does not have the pack whole. */
  async read(calls: Calls, { key, bytes }: Pack): Promise<Uint8Array | undefined> {
    calls.spend();
    const reading = this.#bucket.get(key).then((object) => object?.arrayBuffer());
    const body = await within(TIMEOUT_MS, reading);
    return body?.byteLength === bytes ? new Uint8Array(body) : undefined;
  }

  /** False unless the pack was stored. For `graceMs`, or until its room is needed, older manifests can still use it. */
  doom(key: string, graceMs = 0): boolean {
    const statement = "SET state = 'doomed', delete_at = max(delete_at, ?) WHERE key = ? AND state = 'stored'";
    return this.#change(statement, Date.now() + graceMs, key);
  }

  /** Only their writer may doom the packs that are being written. */
  doomVideo(video: string): void {
    const statement = "SET state = 'doomed', delete_at = min(delete_at, ?) WHERE video = ? AND state != 'writing'";
    this.#change(statement, Date.now() + SPACING_MS, video);
  }

  doomIfUnknown(key: string, bytes: number): void {
    const statement =
      "INSERT OR IGNORE INTO packs (key, video, bytes, state, delete_at) VALUES (?, '', ?, 'doomed', ?)";
    this.#db.query(statement, key, bytes, Date.now() + SPACING_MS);
  }

  /** Ends the grace of doomed packs, since their room is needed. */
  makeRoom(): void {
    this.#hurry();
  }

  /** Deletes stored packs without waiting for the next batch, so that the caller can reserve their room. */
  async deleteNow(calls: Calls, packs: readonly Pack[]): Promise<void> {
    const keys = packs.map(({ key }) => key);
    const statement = 'SELECT max(delete_at) AS at FROM packs WHERE key IN (SELECT value FROM json_each(?))';
    await sleep((this.#db.first<{ at: number }>(statement, JSON.stringify(keys))?.at ?? 0) - Date.now());
    const doomed = keys.filter((key) => this.doom(key, TIMEOUT_MS));
    await this.#delete(calls, doomed);
  }

  #hurry(): number {
    const at = Date.now() + SPACING_MS;
    this.#db.query(`UPDATE packs SET delete_at = ?1 WHERE ${DOOMED} AND delete_at > ?1`, at);
    return at;
  }

  #change(statement: string, ...values: SqlStorageValue[]): boolean {
    const changed = this.#db.query<{ video: string }>(`UPDATE packs ${statement} RETURNING video`, ...values);
    for (const { video } of changed) this.#holdings.delete(video);
    return changed.length > 0;
  }

  async #deleteDoomed(calls: Calls): Promise<void> {
    const statement = `SELECT key FROM packs WHERE ${DOOMED} AND delete_at <= ? LIMIT ?`;
    const keys = this.#db.query<{ key: string }>(statement, Date.now(), DELETES_A_JOB).map(({ key }) => key);
    try {
      await this.#delete(calls, keys);
    } catch (error) {
      this.#log('warn', 'eviction-failed', { cause: 'r2-failed', error });
      this.#retryAt = Date.now() + RETRY_MS;
    }
  }

  async #delete(calls: Calls, keys: string[]): Promise<void> {
    if (keys.length === 0) return;
    calls.spend();
    await within(TIMEOUT_MS, this.#bucket.delete(keys));
    this.#db.query('DELETE FROM packs WHERE key IN (SELECT value FROM json_each(?))', JSON.stringify(keys));
  }
}
