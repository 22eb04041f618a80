import type { Calls } from '../common/calls.ts';
import { randomHex } from '../common/digest.ts';
import type { Log } from '../common/log.ts';
import { within } from '../common/timing.ts';
import type { Database } from './database.ts';
import { type JobQueue, soloQueue } from './job-runner.ts';
import { WriteSpacing } from './write-spacing.ts';

const WRITES_A_JOB = 8;
const TIMEOUT_MS = 15_000;
const RETRY_MS = 3000;

/** With `video`, the value is that video's manifest as it stands when it is sent, and `value` only tells writes apart. */
type Write = { name: string; value: string | null; video: string | null };

/** Writes to KV that survive a restart, keep only the latest value for a key, and keep to one write a second. */
export class Outbox {
  readonly queue: JobQueue;
  /** Writes that have failed in a row. */
  failures = 0;
  readonly #db: Database;
  readonly #kv: KVNamespace;
  readonly #log: Log;
  readonly #manifestOf: (video: string) => string | null;
  readonly #spacing = new WriteSpacing();

  constructor(db: Database, kv: KVNamespace, log: Log, manifestOf: (video: string) => string | null) {
    this.#manifestOf = manifestOf;
    this.#db = db;
    this.#kv = kv;
    this.#log = log;
    this.queue = soloQueue(
      () => db.first<{ due: number }>('SELECT due FROM outbox ORDER BY due LIMIT 1')?.due,
      (calls) => this.#sendDue(calls),
    );
  }

  /** A null value deletes the key. */
  put(name: string, value: string | null): void {
    this.#add({ name, value, video: null }, Date.now());
  }

  /** `at` is the earliest time to send it, unless an earlier write of the key is waiting. */
  putManifest(name: string, video: string, at: number): void {
    this.#add({ name, value: randomHex(), video }, at);
  }

  /** Has a write that is waiting for its turn sent as soon as KV allows. */
  hurry(name: string): void {
    const due = Math.max(Date.now(), this.#spacing.freeAt(name));
    this.#db.query('UPDATE outbox SET due = ?1 WHERE name = ?2 AND due > ?1', due, name);
  }

  holds(name: string): boolean {
    return this.#db.first('SELECT 1 FROM outbox WHERE name = ?', name) !== undefined;
  }

  #add({ name, value, video }: Write, at: number): void {
    const statement =
      'INSERT INTO outbox VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET value = ?2, due = min(due, ?3), video = ?4';
    this.#db.query(statement, name, value, Math.max(at, this.#spacing.freeAt(name)), video);
  }

  async #sendDue(calls: Calls): Promise<void> {
    const statement = 'SELECT name, value, video FROM outbox WHERE due <= ? ORDER BY due LIMIT ?';
    await Promise.all(
      this.#db.query<Write>(statement, Date.now(), WRITES_A_JOB).map((write) => this.#send(calls, write)),
    );
  }

  async #send(calls: Calls, { name, value, video }: Write): Promise<void> {
    let due = Date.now() + RETRY_MS;
    try {
      calls.spend();
      const text = video === null ? value : this.#manifestOf(video);
      const write = async () => (text === null ? this.#kv.delete(name) : this.#kv.put(name, text));
      await this.#spacing.write([name], () => within(TIMEOUT_MS, write()));
      this.#db.query('DELETE FROM outbox WHERE name = ? AND value IS ?', name, value);
      due = this.#spacing.freeAt(name);
      this.failures = 0;
    } catch (error) {
      this.failures++;
      this.#log('warn', 'publish-failed', { cause: 'kv-failed', error });
    }
    // The row is still there if the write failed, or if a newer value came meanwhile.
    this.#db.query('UPDATE outbox SET due = ? WHERE name = ?', due, name);
  }
}
