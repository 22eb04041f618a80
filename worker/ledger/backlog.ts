import type { Database } from './database.ts';

/** Work that has failed this often in a row is not just unlucky. */
export const LASTING_FAILURES = 4;
/** A title's file that the origin refuses counts its failures from here. It is left out and named, and is not failing. */
export const REFUSED = 100;
/** A retry further off than this is not work in progress. */
const SOON_MS = 60_000;

export type Backlog = {
  readonly pending: number;
  /** Files that cannot be stored, and are being retried. */
  readonly failing: number;
};

export function backlogOf(db: Database): Backlog {
  const statement = `SELECT
    (SELECT count(*) FROM files WHERE due <= ?1) + (SELECT count(*) FROM titles WHERE due <= ?1)
      + (SELECT count(*) FROM outbox WHERE due <= ?1)
      + (SELECT count(*) FROM packs WHERE state != 'stored' AND delete_at <= ?1) AS pending,
    (SELECT count(*) FROM files WHERE due IS NOT NULL AND failures >= ?2)
      + (SELECT count(DISTINCT +file) FROM claims WHERE due IS NOT NULL AND failures >= ?2 AND failures < ?3) AS failing`;
  return db.first<Backlog>(statement, Date.now() + SOON_MS, LASTING_FAILURES, REFUSED) as Backlog;
}
