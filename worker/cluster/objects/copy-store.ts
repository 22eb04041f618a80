import { CHUNK_BYTES } from '../../common/chunks.ts';
import type { Extent } from '../../common/extent.ts';
import type { Identity } from '../../origin/description.ts';

/** Some bytes of one version of a file. */
export interface Bytes extends Extent {
  readonly version: string;
}

/** Where a copy's bytes can be had. */
export interface Supply {
  /** Replicas that have them already. */
  readonly peers: readonly number[];
  /** What to ask the origin for, and what its answer must match. */
  readonly source: string;
  readonly identity: Identity;
}

export interface Copy extends Bytes {
  readonly supply: Supply;
}

export const copyName = ({ version, start, end }: Bytes) => `${version}/${start}-${end}`;

/** The segments that one replica holds or is filling, in rows small enough for one to be in memory for each stream. */
export class CopyStore {
  readonly #sql: SqlStorage;

  constructor(sql: SqlStorage) {
    this.#sql = sql;
  }

  get storedBytes(): number {
    return this.#sql.exec<{ bytes: number }>('SELECT total(filled_to - start) AS bytes FROM copies').one().bytes;
  }

  /** Makes these the only copies. The others go at once, so that filling never passes the budget. */
  keepOnly(copies: readonly Copy[]): void {
    const names = JSON.stringify(copies.map(copyName));
    const unwanted = 'DELETE FROM copies WHERE name NOT IN (SELECT value FROM json_each(?)) RETURNING name';
    for (const { name } of this.#sql.exec<{ name: string }>(unwanted, names).toArray()) {
      this.#sql.exec('DELETE FROM chunks WHERE copy = ?', name);
    }
    for (const copy of copies) {
      this.#sql.exec(
        `INSERT INTO copies VALUES (?1, ?2, ?3, ?4, ?3, ?5)
         ON CONFLICT DO UPDATE SET supply = ?5 WHERE filled_to < end AND supply != ?5`,
        copyName(copy),
        copy.version,
        copy.start,
        copy.end,
        JSON.stringify(copy.supply),
      );
    }
  }

  completeNames(): string[] {
    const rows = this.#sql.exec<{ name: string }>('SELECT name FROM copies WHERE filled_to = end');
    return Array.from(rows, ({ name }) => name);
  }

  /** The copies left to fill, each cut down to the bytes that it lacks. */
  lacking(): (Copy & { readonly name: string })[] {
    const rows = this.#sql.exec<{ name: string; version: string; start: number; end: number; supply: string }>(
      'SELECT name, version, filled_to AS start, end, supply FROM copies WHERE filled_to < end ORDER BY rowid',
    );
    return Array.from(rows, (row) => ({ ...row, supply: JSON.parse(row.supply) }));
  }

  /** False if the copy no longer lacks the bytes from `start`, because it was dropped while they were being read. */
  append(name: string, start: number, bytes: Uint8Array): boolean {
    const advance = 'UPDATE copies SET filled_to = ? WHERE name = ? AND filled_to = ?';
    if (this.#sql.exec(advance, start + bytes.length, name, start).rowsWritten === 0) return false;
    this.#sql.exec('INSERT INTO chunks VALUES (?, ?, ?)', name, start, bytes);
    return true;
  }

  /** The name of a complete copy that has all these bytes. */
  find({ version, start, end }: Bytes): string | undefined {
    const holding = 'SELECT name FROM copies WHERE version = ? AND start <= ? AND end >= ? AND filled_to = end';
    return this.#sql.exec<{ name: string }>(holding, version, start, end).toArray()[0]?.name;
  }

  /** The first of the extent's bytes, as far as one row has them; undefined if the copy has been dropped. */
  read(name: string, { start, end }: Extent): Uint8Array | undefined {
    const [row] = this.#sql
      .exec<{ start: number; bytes: ArrayBuffer }>(
        'SELECT start, bytes FROM chunks WHERE copy = ?1 AND start <= ?2 AND start > ?2 - ?3',
        name,
        start,
        CHUNK_BYTES,
      )
      .toArray();
    return row && new Uint8Array(row.bytes).subarray(start - row.start, end - row.start);
  }
}
