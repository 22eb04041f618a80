import type { Database } from '../../ledger/database.ts';
import type { Outbox } from '../../ledger/outbox.ts';
import { folderOf } from '../../media/playlist-names.ts';
import { folderKeys } from '../../store/names.ts';
import type { FolderRecord } from '../records.ts';

/** Past this, a folder's oldest titles are found only by isolates that have served their manifests or kept files. */
const TITLES_A_RECORD = 2000;
const CANDIDATES = 4;

/** The titles that a URL may belong to, likeliest first. */
export function candidatesIn(record: FolderRecord, url: string): string[] {
  const matching = record.filter(([prefix]) => url.startsWith(prefix)).sort(([a], [b]) => b.length - a.length);
  return [...new Set(matching.map(([, title]) => title))].slice(0, CANDIDATES);
}

/** Which titles have files in which folder. Published to KV, so that any isolate can find a segment's title. */
export class FolderTable {
  readonly #db: Database;
  readonly #outbox: Outbox;
  readonly #shard: number;

  constructor(db: Database, outbox: Outbox, shard: number) {
    this.#db = db;
    this.#outbox = outbox;
    this.#shard = shard;
  }

  /** Each prefix with its folder's key in KV, worked out ahead because a transaction cannot wait. */
  named(prefixes: readonly string[]): Promise<[prefix: string, name: string][]> {
    const nameOf = async (prefix: string) =>
      (await folderKeys(folderOf(prefix), this.#shard + 1))[this.#shard] as string;
    return Promise.all(prefixes.map(async (prefix): Promise<[string, string]> => [prefix, await nameOf(prefix)]));
  }

  add(title: string, named: readonly (readonly [string, string])[]): void {
    for (const [prefix, name] of named) {
      this.#db.query('INSERT INTO folders VALUES (?, ?, ?, ?)', folderOf(prefix), title, prefix, name);
      this.#publish(folderOf(prefix), name);
    }
  }

  remove(title: string): void {
    const statement = 'DELETE FROM folders WHERE title = ? RETURNING folder, name';
    for (const { folder, name } of this.#db.query<{ folder: string; name: string }>(statement, title))
      this.#publish(folder, name);
  }

  candidates(url: string): string[] {
    return candidatesIn(this.#record(folderOf(url)), url);
  }

  #record(folder: string): FolderRecord {
    const statement = 'SELECT prefix, title FROM folders WHERE folder = ? ORDER BY rowid DESC LIMIT ?';
    const rows = this.#db.query<{ prefix: string; title: string }>(statement, folder, TITLES_A_RECORD);
    return rows.map(({ prefix, title }) => [prefix, title]);
  }

  #publish(folder: string, name: string): void {
    const record = this.#record(folder);
    this.#outbox.put(name, record.length > 0 ? JSON.stringify(record) : null);
  }
}
