import type { RecordedBatch } from '../common/recording.ts';
import type { Database } from './database.ts';

const MAX_BYTES = 32e6;
const MAX_AGE_MS = 7 * 86_400_000;
const PAGE_BYTES = 1e6;

/** The latest batches of a shard's recording, one to a row. A row's `through` counts all the bytes up to its end. */
export class RecordingTable {
  readonly #db: Database;
  readonly #maxBytes: number;

  constructor(db: Database, maxBytes = MAX_BYTES) {
    this.#db = db;
    this.#maxBytes = maxBytes;
  }

  append(batch: RecordedBatch, now: number): void {
    const text = JSON.stringify(batch);
    const latest = this.#db.first<{ through: number }>('SELECT through FROM recording ORDER BY through DESC LIMIT 1');
    const through = (latest?.through ?? 0) + text.length;
    this.#db.query('INSERT INTO recording VALUES (?, ?, ?)', through, now, text);
    this.#trim(through - this.#maxBytes, now);
  }

  /** `next` is undefined once a page is empty. */
  page(after: number, now: number): { batches: RecordedBatch[]; next: number | undefined } {
    this.#trim(0, now);
    const rows = this.#db.query<{ through: number; batch: string }>(
      `SELECT through, batch FROM recording WHERE through > ?1
        AND through <= (SELECT min(through) FROM recording WHERE through > ?1) + ?2 ORDER BY through`,
      after,
      PAGE_BYTES,
    );
    return { batches: rows.map(({ batch }) => JSON.parse(batch)), next: rows.at(-1)?.through };
  }

  erase(): void {
    this.#db.query('DELETE FROM recording');
  }

  /** Drops the rows that begin before the byte `keptFrom`, and those that are too old. Both come first. */
  #trim(keptFrom: number, now: number): void {
    this.#db.query(
      `DELETE FROM recording WHERE through < coalesce(
        (SELECT through FROM recording WHERE through - length(batch) >= ? AND at > ? ORDER BY through LIMIT 1), 9e15)`,
      keptFrom,
      now - MAX_AGE_MS,
    );
  }
}
