import type { Calls } from '../../common/calls.ts';
import { randomHex } from '../../common/digest.ts';
import { type Extents, intersect, merge } from '../../common/extent.ts';
import type { Log } from '../../common/log.ts';
import { REFUSED } from '../../ledger/backlog.ts';
import type { Database } from '../../ledger/database.ts';
import type { FileRecord, Files } from '../../ledger/files.ts';
import { type JobQueue, retryPause, soloQueue } from '../../ledger/job-runner.ts';
import type { NotCached } from '../../ledger/not-cached.ts';
import { OriginError } from '../../origin/origin.ts';
import { isSameVersion } from '../../store/blocks.ts';
import { ASSUMED_PACE } from '../../store/manifest.ts';
import { manifestKey } from '../../store/names.ts';
import { PlaylistError } from '../parse/title.ts';
import type { SegmentAccess } from './segment-access.ts';
import type { Seen } from './title-reader.ts';

const PROBES_A_JOB = 12;
const LONGEST_RETRY_MS = 3_600_000;
const FIRST_RETRY_OF_REFUSED_MS = 300_000;

export interface ClaimsServices {
  readonly db: Database;
  readonly files: Files;
  readonly segments: SegmentAccess;
  readonly notCached: NotCached;
  readonly log: Log;
}

/** A title's file. Its version begins with the title's, so that an isolate can give up all of a title at once. */
export function titleFileRecord(
  title: { key: string; version: string },
  key: string,
  name: string,
  seen: Seen,
): FileRecord {
  const version = `${title.version}.${randomHex()}`;
  const { description, checkedAt, source } = seen;
  return {
    ...description,
    ...ASSUMED_PACE,
    key,
    version,
    name,
    source,
    checkedAt,
    guarded: source !== key,
    partOf: title.key,
  };
}

/**
 * The bytes that each title wants of each file. Titles may share files, as HLS and DASH do over the same CMAF
 * segments: a file keeps what any of them wants, and goes when the last lets go.
 */
export class Claims {
  /** Asks the origin about claimed files that the Ledger does not have yet. */
  readonly queue: JobQueue;
  readonly #services: ClaimsServices;

  constructor(services: ClaimsServices) {
    this.#services = services;
    this.queue = soloQueue(
      () =>
        services.db.first<{ due: number }>('SELECT due FROM claims WHERE due IS NOT NULL ORDER BY due LIMIT 1')?.due,
      (calls) => this.#describeDue(calls),
    );
  }

  /** A listing is claimed for as long as its title lasts, even with no bytes, so that a change to it is noticed. */
  addListing(title: string, file: string): void {
    this.#services.db.query("INSERT INTO claims (title, file, wanted, listing) VALUES (?, ?, '[]', 1)", title, file);
  }

  /** Replaces all that a title wants, and says whether anything differs. */
  set(title: string, wants: ReadonlyMap<string, Extents>): boolean {
    const { db, files } = this.#services;
    const statement = 'SELECT file, wanted, listing FROM claims WHERE title = ?';
    const rows = db.query<{ file: string; wanted: string; listing: number }>(statement, title);
    const before = new Map(rows.map((row) => [row.file, row]));
    let changed = false;
    for (const file of new Set([...wants.keys(), ...before.keys()])) {
      const wanted = JSON.stringify(wants.get(file) ?? []);
      if (wanted === before.get(file)?.wanted) continue;
      if (wants.has(file) || before.get(file)?.listing) {
        // An unknown file is due from the start, which spares its row a second write.
        const upsert =
          'INSERT INTO claims (title, file, wanted, due) VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET wanted = ?3';
        db.query(upsert, title, file, wanted, files.get(file) ? null : Date.now());
      } else db.query('DELETE FROM claims WHERE title = ? AND file = ?', title, file);
      this.apply(file);
      changed = true;
    }
    return changed;
  }

  /** Removes a title's claims, and gives their files. The caller must then `apply` each. */
  release(title: string): string[] {
    return this.#services.db
      .query<{ file: string }>('DELETE FROM claims WHERE title = ? RETURNING file', title)
      .map(({ file }) => file);
  }

  claimants(file: string) {
    const statement = 'SELECT title, wanted, listing FROM claims WHERE file = ?';
    return this.#services.db.query<{ title: string; wanted: string; listing: number }>(statement, file);
  }

  /** Whether the origin is being asked about a title's files, leaving aside those that have failed. */
  areDue(title: string): boolean {
    const statement = 'SELECT 1 FROM claims INDEXED BY claims_due WHERE due IS NOT NULL AND title = ? AND failures = 0';
    return this.#services.db.first(`${statement} LIMIT 1`, title) !== undefined;
  }

  /** The titles that claim files which are stored with this one, itself included. */
  sharers(title: string): string[] {
    const statement = 'SELECT DISTINCT title FROM files JOIN claims ON claims.file = files.key WHERE files.video = ?';
    return this.#services.db.query<{ title: string }>(statement, title).map((row) => row.title);
  }

  /** Has the title's failing claims tried again at once. */
  retry(title: string): void {
    this.#services.db.query(
      'UPDATE claims SET due = ?, failures = 0 WHERE title = ? AND due IS NOT NULL',
      Date.now(),
      title,
    );
  }

  /** Has the origin asked anew about the title's files whose fills fail, since their tokens may have run out. */
  renewFailing(title: string): void {
    const statement = `UPDATE claims SET due = ?1 WHERE title = ?2 AND due IS NULL AND file != ?2
      AND file IN (SELECT key FROM files INDEXED BY files_due WHERE due IS NOT NULL AND failures > 0 AND video = ?2)`;
    this.#services.db.query(statement, Date.now(), title);
  }

  /** The first few of a title's files that the origin has refused. */
  refused(title: string): string[] {
    const statement =
      'SELECT file FROM claims INDEXED BY claims_due WHERE due IS NOT NULL AND title = ? AND failures >= ?';
    return this.#services.db.query<{ file: string }>(`${statement} LIMIT 20`, title, REFUSED).map(({ file }) => file);
  }

  /** Whether every file that a title has yet to learn about, and that is not refused, has failed this often. */
  keepFailing(title: string, failures: number): boolean {
    const statement = 'SELECT 1 FROM claims INDEXED BY claims_due WHERE due IS NOT NULL AND title = ? AND failures < ?';
    const anyBelow = (count: number) => this.#services.db.first(`${statement} LIMIT 1`, title, count) !== undefined;
    return !anyBelow(failures) && anyBelow(REFUSED);
  }

  /** Brings a file in line with the claims on it. */
  apply(key: string): void {
    const { db, files } = this.#services;
    const file = files.get(key);
    const claims = this.claimants(key);
    const [heir] = claims;
    if (!file) db.query('UPDATE claims SET due = ? WHERE file = ? AND due IS NULL', Date.now(), key);
    else if (!heir) files.drop(file);
    else {
      if (!claims.some(({ title }) => title === file.video)) {
        db.query('UPDATE files SET video = ? WHERE key = ?', heir.title, key);
        files.update({ ...file.record, partOf: heir.title });
        // Packs stay with their title, so the heir fills the file anew and the other trims it away.
        files.touch(file.video);
      }
      files.want(key, this.#wanted(key, file.record.size));
      db.query('UPDATE claims SET due = NULL, failures = 0 WHERE file = ? AND due IS NOT NULL', key);
    }
  }

  /** What any title wants of a file of this size. */
  #wanted(key: string, size: number): Extents {
    const claimed = merge(this.claimants(key).flatMap((claim): Extents => JSON.parse(claim.wanted)));
    return intersect(claimed, [{ start: 0, end: size }]);
  }

  async #describeDue(calls: Calls): Promise<void> {
    const statement = 'SELECT file FROM claims WHERE due <= ? ORDER BY due LIMIT ?';
    const due = new Set(
      this.#services.db.query<{ file: string }>(statement, Date.now(), PROBES_A_JOB).map(({ file }) => file),
    );
    await Promise.all(Array.from(due, (key) => this.#describe(calls, key)));
  }

  async #describe(calls: Calls, key: string): Promise<void> {
    const { db, files, segments, notCached } = this.#services;
    const titleOf = () => files.get(this.claimants(key)[0]?.title ?? '')?.record;
    try {
      const [seen, name] = await Promise.all([
        segments.describe(calls, titleOf() as FileRecord, key),
        manifestKey(key),
      ]);
      db.transaction(() => {
        const [title, known] = [titleOf(), files.get(key)?.record];
        if (!title) return;
        if (!known)
          files.add(
            title.key,
            titleFileRecord(title, key, name, seen),
            Date.now(),
            this.#wanted(key, seen.description.size),
          );
        else if (known.guarded && known.source !== seen.source && isSameVersion(known, seen.description)) {
          files.update({ ...known, source: seen.source });
        }
        this.apply(key);
      });
      notCached.remove(key);
    } catch (error) {
      if (!(error instanceof OriginError || error instanceof PlaylistError)) throw error;
      this.#failed(key, error);
    }
  }

  #failed(key: string, error: OriginError | PlaylistError): void {
    const { db, notCached, log } = this.#services;
    const isRefused = error instanceof PlaylistError;
    log('warn', 'fill-failed', { cause: isRefused ? 'part-refused' : error.fault, path: key, error });
    if (isRefused) notCached.add(key, { declined: 'part-refused', reason: error.message });

    const statement = 'SELECT max(failures) AS failures FROM claims WHERE file = ?';
    const before = db.first<{ failures: number | null }>(statement, key)?.failures ?? 0;
    const failures = isRefused ? Math.max(before + 1, REFUSED) : Math.min((before % REFUSED) + 1, REFUSED - 1);
    const pause = isRefused
      ? Math.min(LONGEST_RETRY_MS, FIRST_RETRY_OF_REFUSED_MS * 2 ** (failures - REFUSED))
      : retryPause(failures - 1, LONGEST_RETRY_MS);
    db.query(
      'UPDATE claims SET failures = ?, due = ? WHERE file = ? AND due IS NOT NULL',
      failures,
      Date.now() + pause,
      key,
    );
  }
}
