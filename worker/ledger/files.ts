import { type Extents, subtract } from '../common/extent.ts';
import { type Manifest, STORAGE_FORMAT } from '../store/manifest.ts';
import type { Database } from './database.ts';
import type { Outbox } from './outbox.ts';
import type { PieceTable } from './piece-table.ts';

/** One origin URL in one version. */
export interface FileRecord extends Omit<Manifest, 'format' | 'revision' | 'pieces'> {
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

/** The unit of storage: what each file is, which of its bytes are wanted, and its manifest. */
export class Files {
  readonly #db: Database;
  readonly #pieces: PieceTable;
  readonly #outbox: Outbox;

  constructor(db: Database, pieces: PieceTable, outbox: Outbox) {
    this.#db = db;
    this.#pieces = pieces;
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

  /** The videos that own a file whose key is from `first` to `last`. */
  videosBetween(first: string, last: string, most: number): string[] {
    // The plus keeps SQLite from walking the whole index of videos.
    const statement = 'SELECT DISTINCT +video AS video FROM files WHERE key >= ? AND key <= ? LIMIT ?';
    return this.#db.query<{ video: string }>(statement, first, last, most).map(({ video }) => video);
  }

  /** Whether every file of a video is stored as wanted, and KV says so. */
  areSettled(video: string): boolean {
    const filling = this.#db.first('SELECT 1 FROM files WHERE video = ? AND due IS NOT NULL LIMIT 1', video);
    return !filling && this.ofVideo(video).every(({ record }) => !this.#outbox.holds(record.name));
  }

  /** How many files have this mark, counting no further than `most`. */
  countAlike(mark: string, most: number): number {
    return this.#db.query('SELECT 1 FROM files WHERE mark = ? LIMIT ?', mark, most).length;
  }

  add(video: string, record: FileRecord): void {
    const statement = 'INSERT INTO files (key, video, version, mark, record, due) VALUES (?, ?, ?, ?, ?, ?)';
    this.#db.query(statement, record.key, video, record.version, markOf(record), JSON.stringify(record), Date.now());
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

  /** Sets the bytes to keep. Pieces that lie wholly outside them go at once, to make room for other fills. */
  want(key: string, wanted: Extents): void {
    const file = this.get(key);
    if (!file) return;
    const dropped = subtract(file.wanted, wanted);
    if (dropped.length === 0 && subtract(wanted, file.wanted).length === 0) return;
    for (const extent of dropped) this.#pieces.doomWithin(file.record.version, extent);
    // A file that gives up bytes goes first, since others may be waiting for its room.
    const due = dropped.length > 0 ? 0 : (file.due ?? Date.now());
    this.#db.query('UPDATE files SET wanted = ?, due = ? WHERE key = ?', JSON.stringify(wanted), due, key);
  }

  drop({ key, version, size, name }: FileRecord): void {
    this.#db.query('DELETE FROM files WHERE key = ?', key);
    this.#pieces.doomWithin(version, { start: 0, end: size });
    this.#outbox.put(name, null);
  }

  manifestOf({ name, source, fingerprint, ...shown }: FileRecord): Manifest {
    return { format: STORAGE_FORMAT, ...shown, revision: Date.now(), pieces: this.#pieces.stored(shown.version) };
  }

  publish(record: FileRecord): void {
    this.#outbox.put(record.name, JSON.stringify(this.manifestOf(record)));
    this.#db.query('UPDATE files SET published_at = ? WHERE key = ?', Date.now(), record.key);
  }

  reschedule(key: string, due: number | null, failures: number): void {
    this.#db.query('UPDATE files SET due = ?, failures = ? WHERE key = ?', due, failures, key);
  }

  /** The file that is due first, of those not in `busy`. */
  nextDue(busy: ReadonlySet<string>): { key: string; due: number } | undefined {
    const statement = 'SELECT key, due FROM files WHERE due IS NOT NULL ORDER BY due LIMIT ?';
    return this.#db.query<{ key: string; due: number }>(statement, busy.size + 1).find(({ key }) => !busy.has(key));
  }
}
