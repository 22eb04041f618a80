import type { Calls } from '../common/calls.ts';
import type { Log } from '../common/log.ts';
import { within } from '../common/timing.ts';
import type { Database } from './database.ts';
import { type JobQueue, soloQueue } from './job-runner.ts';
import { WriteSpacing } from './write-spacing.ts';

const WRITES_A_JOB = 16;
const TIMEOUT_MS = 15_000;
const RETRY_MS = 3000;

type Letter = { name: string; value: string | null };

/** Writes to KV that survive a restart, keep only the latest value for a key, and keep to one write a second. */
export class Outbox {
  readonly queue: JobQueue;
  /** Writes that have failed in a row. */
  failures = 0;
  readonly #db: Database;
  readonly #kv: KVNamespace;
  readonly #log: Log;
  readonly #spacing = new WriteSpacing();

  constructor(db: Database, kv: KVNamespace, log: Log) {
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
    const due = Math.max(Date.now(), this.#spacing.freeAt(name));
    this.#db.query('INSERT INTO outbox VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET value = ?2', name, value, due);
  }

  holds(name: string): boolean {
    return this.#db.first('SELECT 1 FROM outbox WHERE name = ?', name) !== undefined;
  }

  async #sendDue(calls: Calls): Promise<void> {
    const statement = 'SELECT name, value FROM outbox WHERE due <= ? ORDER BY due LIMIT ?';
    await Promise.all(
      this.#db.query<Letter>(statement, Date.now(), WRITES_A_JOB).map((letter) => this.#send(calls, letter)),
    );
  }

  async #send(calls: Calls, { name, value }: Letter): Promise<void> {
    let due = Date.now() + RETRY_MS;
    try {
      calls.spend();
      const write = async () => (value === null ? this.#kv.delete(name) : this.#kv.put(name, value));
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
