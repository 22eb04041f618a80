import { migrate } from '../store/migrate.ts';
import { MIGRATIONS } from './schema.ts';

type Row = Record<string, SqlStorageValue>;

export type Totals = {
  videos: number;
  /** Bytes that the policy has chosen to keep. */
  wanted: number;
  pieces: number;
  /** Bytes that may be in R2: stored, being written, or not yet deleted. */
  stored: number;
};

/** The Ledger's SQLite database. */
export class Database {
  /** Since this object woke. Rows are what the platform bills. */
  readonly rows = { read: 0, written: 0 };
  readonly #storage: DurableObjectStorage;

  constructor(storage: DurableObjectStorage) {
    this.#storage = storage;
    migrate(storage, 'The Ledger', MIGRATIONS);
  }

  get bytes(): number {
    return this.#storage.sql.databaseSize;
  }

  get totals(): Totals {
    return this.first<Totals>('SELECT * FROM totals') as Totals;
  }

  query<T extends Row = Row>(statement: string, ...values: SqlStorageValue[]): T[] {
    const cursor = this.#storage.sql.exec<T>(statement, ...values);
    const rows = cursor.toArray();
    this.rows.read += cursor.rowsRead;
    this.rows.written += cursor.rowsWritten;
    return rows;
  }

  first<T extends Row = Row>(statement: string, ...values: SqlStorageValue[]): T | undefined {
    return this.query<T>(statement, ...values)[0];
  }

  transaction<T>(work: () => T): T {
    return this.#storage.transactionSync(work);
  }

  /** One of the Ledger's few single values. */
  note<T>(name: string): T | undefined {
    const row = this.first<{ value: string }>('SELECT value FROM notes WHERE name = ?', name);
    return row && JSON.parse(row.value);
  }

  setNote(name: string, value: unknown): void {
    if (value === undefined) this.query('DELETE FROM notes WHERE name = ?', name);
    else this.query('INSERT OR REPLACE INTO notes VALUES (?, ?)', name, JSON.stringify(value));
  }
}
