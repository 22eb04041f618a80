import type { NotCachedFile } from '../common/diagnosis-api.ts';
import type { Database } from './database.ts';
import type { Declined } from './inspection.ts';

const NOTE = 'not-cached';
export const MAX_NOT_CACHED = 50;
/** So that a flood with one cause does not hide the others. */
const MAX_FILES_A_CAUSE = 10;
const MAX_TEXT = 300;
/** The list is one row, written no more often than this. A restart may lose the entries since. */
const SAVE_EVERY_MS = 60_000;
/** These are no fault of the origin's, or of a video at all. */
const ROUTINE = ['title-part', 'not-media', 'key', 'ledger-busy'];

/** A query may hold a token, in a path or in a sentence that quotes one. */
const withoutQueries = (text: string) => text.replace(/\?[^\s"]*/g, '').slice(0, MAX_TEXT);

/** The latest files that were not cached, and why, for the console. */
export class NotCached {
  readonly #db: Database;
  #files: NotCachedFile[] | undefined;
  #savedAt = 0;

  constructor(db: Database) {
    this.#db = db;
  }

  /** Latest first. */
  get files(): readonly NotCachedFile[] {
    this.#files ??= this.#db.note<NotCachedFile[]>(NOTE) ?? [];
    return this.#files;
  }

  add(key: string, { declined: cause, status, reason }: Declined): void {
    if (ROUTINE.includes(cause) || status === 404 || status === 410) return;
    const path = withoutQueries(key);
    const others = this.files.filter((file) => file.path !== path);
    const crowdedOut = others.filter((file) => file.cause === cause)[MAX_FILES_A_CAUSE - 1];
    const entry = { path, cause, reason: reason && withoutQueries(reason), at: Date.now() };
    this.#files = [entry, ...others.filter((file) => file !== crowdedOut)].slice(0, MAX_NOT_CACHED);
    if (entry.at - this.#savedAt >= SAVE_EVERY_MS) this.#save();
  }

  /** The file has been taken in after all. */
  remove(key: string): void {
    const path = withoutQueries(key);
    if (!this.files.some((file) => file.path === path)) return;
    this.#files = this.files.filter((file) => file.path !== path);
    this.#save();
  }

  #save(): void {
    this.#db.setNote(NOTE, this.#files);
    this.#savedAt = Date.now();
  }
}
