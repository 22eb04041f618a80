import { type Extents, subtract } from '../common/extent.ts';
import type { Manifest } from '../store/manifest.ts';
import type { Database } from './database.ts';
import type { Outbox } from './outbox.ts';

/** One origin URL in one version. */
export interface FileRecord
  extends Omit<Manifest, 'format' | 'revision' | 'pieces' | 'packs' | 'filling' | 'contents'> {
  /** The manifest's key in KV. */
  readonly name: string;
  /** The path to read it by. It may hold a viewer's token, so it stays in the Ledger. */
  readonly source: string;
  /** For comparing mirrors; taken only where there are several. */
  readonly fingerprint?: string | undefined;
}

export interface StoredFile {
  readonly record: FileRecord;
  /** The key of the video that it belongs to. */
  readonly video: string;
  readonly wanted: Extents;
  /** When its pieces or manifest next need work; null if they are as wanted. */
  readonly due: number | null;
  readonly failures: number;
  readonly publishedAt: number;
}

type FileRow = {
  record: string;
  video: string;
  wanted: string;
  due: number | null;
  failures: number;
  published_at: number;
};

const toFile = ({ record, wanted, published_at, ...rest }: FileRow): StoredFile => ({
  ...rest,
  record: JSON.parse(record),
  wanted: JSON.parse(wanted),
  publishedAt: published_at,
});

/** Equal for files that look like copies of one another. */
export const markOf = ({ size, validators }: Pick<Manifest, 'size' | 'validators'>) =>
  `${size} ${Object.values(validators)[0]}`;

const SELECT = 'SELECT record, video, wanted, due, failures, published_at FROM files';

/** The unit of storage: what each file is, and which of its bytes are wanted. */
export class Files {
  readonly #db: Database;
  readonly #outbox: Outbox;

  constructor(db: Database, outbox: Outbox) {
    this.#db = db;
    this.#outbox = outbox;
  }

  /** With `version`, only if the file is still that version. */
  get(key: string, version?: string): StoredFile | undefined {
    const row = this.#db.first<FileRow>(
      `${SELECT} WHERE key = ?1 AND version = coalesce(?2, version)`,
      key,
      version ?? null,
    );
    return row && toFile(row);
  }

  ofVideo(video: string): StoredFile[] {
    return this.#db.query<FileRow>(`${SELECT} WHERE video = ?`, video).map(toFile);
  }

  /** The files that a title claims and the origin has described. */
  claimedBy(title: string): StoredFile[] {
    return this.#db
      .query<FileRow>(`${SELECT} WHERE key IN (SELECT file FROM claims WHERE title = ?)`, title)
      .map(toFile);
  }

  /** The videos that own a file whose key is from `first` to `last`. */
  videosBetween(first: string, last: string, most: number): string[] {
    // The plus keeps SQLite from walking the whole index of videos.
    const statement = 'SELECT DISTINCT +video AS video FROM files WHERE key >= ? AND key <= ? LIMIT ?';
    return this.#db.query<{ video: string }>(statement, first, last, most).map(({ video }) => video);
  }

  /** Whether any file of a video waits for work. With `untroubled`, one that is failing does not count. */
  areDue(video: string, untroubled = false): boolean {
    const statement = 'SELECT 1 FROM files WHERE video = ? AND due IS NOT NULL AND (failures = 0 OR NOT ?) LIMIT 1';
    return this.#db.first(statement, video, Number(untroubled)) !== undefined;
  }

  /** The keys of the files with this mark, up to `most` of them. */
  alike(mark: string, most: number): string[] {
    const statement = 'SELECT key FROM files WHERE mark = ? LIMIT ?';
    return this.#db.query<{ key: string }>(statement, mark, most).map(({ key }) => key);
  }

  add(video: string, record: FileRecord, due = Date.now(), wanted: Extents = []): void {
    const statement = 'INSERT INTO files (key, video, version, mark, record, due, wanted) VALUES (?, ?, ?, ?, ?, ?, ?)';
    const { key, version } = record;
    this.#db.query(statement, key, video, version, markOf(record), JSON.stringify(record), due, JSON.stringify(wanted));
  }

  /** Changes what is known of a file, and has its manifest written again. */
  update(record: FileRecord): void {
    this.setSource(record, record.source);
    this.touch(record.key);
  }

  setSource(record: FileRecord, source: string): void {
    this.#db.query('UPDATE files SET record = ? WHERE key = ?', JSON.stringify({ ...record, source }), record.key);
  }

  /** Has the file's pieces and manifest looked at as soon as may be, even if that has been failing. */
  touch(key: string): void {
    this.#db.query(
      'UPDATE files SET due = ?1, failures = 0 WHERE key = ?2 AND (due IS NULL OR due > ?1)',
      Date.now(),
      key,
    );
  }

  /** Sets the bytes to keep. */
  want(key: string, wanted: Extents): void {
    const file = this.get(key);
    if (!file) return;
    const dropped = subtract(file.wanted, wanted);
    if (dropped.length === 0 && subtract(wanted, file.wanted).length === 0) return;
    // A file that gives up bytes goes first, since others may be waiting for its room.
    const due = dropped.length > 0 ? 0 : (file.due ?? Date.now());
    this.#db.query('UPDATE files SET wanted = ?, due = ? WHERE key = ?', JSON.stringify(wanted), due, key);
  }

  drop({ record, video, publishedAt }: StoredFile): void {
    this.#db.query('DELETE FROM files WHERE key = ?', record.key);
    // Format 1 gave each of a title's files a manifest of its own.
    if (record.key === video || publishedAt > 0) this.#outbox.put(record.name, null);
    this.touch(video);
  }

  markPublished(key: string): void {
    this.#db.query('UPDATE files SET published_at = ? WHERE key = ?', Date.now(), key);
  }

  reschedule(key: string, due: number | null, failures: number): void {
    this.#db.query('UPDATE files SET due = ?, failures = ? WHERE key = ?', due, failures, key);
  }

  /** The video whose file is due first, of those not in `busy`. */
  nextDue(busy: ReadonlySet<string>): { video: string; due: number } | undefined {
    const statement = `SELECT video, due FROM files
      WHERE due IS NOT NULL AND +video NOT IN (SELECT value FROM json_each(?)) ORDER BY due LIMIT 1`;
    return this.#db.first(statement, JSON.stringify([...busy]));
  }
}
