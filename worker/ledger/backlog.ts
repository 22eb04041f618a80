import type { Database } from './database.ts';

/** Work that has failed this often in a row is not just unlucky. */
export const LASTING_FAILURES = 4;
/** A retry further off than this is not work in progress: a segment that the origin lacks is tried for ever. */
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
      + (SELECT count(DISTINCT +file) FROM claims WHERE due IS NOT NULL AND failures >= ?2) AS failing`;
  return db.first<Backlog>(statement, Date.now() + SOON_MS, LASTING_FAILURES) as Backlog;
}
