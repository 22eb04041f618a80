import type { HistorySample, Traffic } from '../common/admin-api.ts';
import { addTraffic, noTraffic } from '../common/traffic.ts';
import type { Database } from './database.ts';

export const HISTORY_STEP_SECONDS = 60;
const HISTORY_MS = 86_400_000;
const TOTAL = 'traffic';

export function totalTraffic(db: Database): Traffic {
  return addTraffic(noTraffic(), db.note<Traffic>(TOTAL) ?? noTraffic());
}

/** Adds counts to the running total, and to the current step of the last day. */
export function logTraffic(db: Database, traffic: Traffic): void {
  if (JSON.stringify(traffic) === JSON.stringify(noTraffic())) return;
  db.setNote(TOTAL, addTraffic(totalTraffic(db), traffic));
  const at = Date.now() - (Date.now() % (HISTORY_STEP_SECONDS * 1000));
  const row = db.first<{ sample: string }>('SELECT sample FROM history WHERE at = ?', at);
  if (!row) db.query('DELETE FROM history WHERE at < ?', at - HISTORY_MS);
  const sample = {
    ...addTraffic(row ? JSON.parse(row.sample) : noTraffic(), traffic),
    at,
    storedBytes: db.totals.stored,
  };
  db.query('INSERT OR REPLACE INTO history VALUES (?, ?)', at, JSON.stringify(sample));
}

export function trafficHistory(db: Database): HistorySample[] {
  const rows = db.query<{ sample: string }>(
    'SELECT sample FROM history WHERE at >= ? ORDER BY at',
    Date.now() - HISTORY_MS,
  );
  return rows.map(({ sample }) => JSON.parse(sample));
}
