/** A video is forgotten once its last arrival is this many windows old, and so counts for nothing. */
const WINDOWS_REMEMBERED = 10;

/** The operator's word that a video is to be kept until a time, with copies for at least `expectedRate`. */
export interface Pin {
  readonly until: number;
  readonly expectedRate: number;
}

export interface Interest {
  readonly key: string;
  /** What the origin was last asked for, with any token that it needs. */
  readonly source: string;
  /** Arrivals a second, as measured. */
  readonly rate: number;
  readonly pin: Pin | undefined;
}

type Row = { key: string; source: string; rate: number; at: number; expected_rate: number; pinned_until: number };

/** The arrival rate of every video lately played in a region. It is stored, since the head sleeps between viewers. */
export class ArrivalRates {
  readonly #sql: SqlStorage;
  readonly #windowMs: number;

  constructor(sql: SqlStorage, windowSeconds: number) {
    this.#sql = sql;
    this.#windowMs = windowSeconds * 1000;
  }

  get(key: string, now: number): Interest | undefined {
    const [row] = this.#sql.exec<Row>('SELECT * FROM demand WHERE key = ?', key).toArray();
    return row && this.#interest(row, now);
  }

  /** Answers the new rate. */
  count(key: string, source: string, arrivals: number, now: number): number {
    const rate = (this.get(key, now)?.rate ?? 0) + arrivals / (this.#windowMs / 1000);
    this.#sql.exec(
      `INSERT INTO demand (key, source, rate, at) VALUES (?1, ?2, ?3, ?4)
       ON CONFLICT DO UPDATE SET source = ?2, rate = ?3, at = ?4`,
      key,
      source,
      rate,
      now,
    );
    return rate;
  }

  pin(key: string, source: string, { until, expectedRate }: Pin, now: number): void {
    this.count(key, source, 0, now);
    this.#sql.exec('UPDATE demand SET pinned_until = ?, expected_rate = ? WHERE key = ?', until, expectedRate, key);
  }

  /** The videos that are pinned or draw at least `leastRate`: the pinned first, then the busiest. */
  busiest(leastRate: number, now: number): Interest[] {
    const rows = this.#sql.exec<Row>('SELECT * FROM demand WHERE rate >= ? OR pinned_until > ?', leastRate, now);
    return Array.from(rows, (row) => this.#interest(row, now))
      .filter(({ rate, pin }) => pin || rate >= leastRate)
      .sort((a, b) => Number(!!b.pin) - Number(!!a.pin) || b.rate - a.rate);
  }

  forget(name: string, isPrefix: boolean): void {
    this.#sql.exec('DELETE FROM demand WHERE key BETWEEN ? AND ?', name, isPrefix ? `${name}\u{10ffff}` : name);
  }

  /** Answers whether any video is left. */
  prune(now: number): boolean {
    const stale = now - WINDOWS_REMEMBERED * this.#windowMs;
    this.#sql.exec('DELETE FROM demand WHERE at < ? AND pinned_until <= ?', stale, now);
    return this.#sql.exec('SELECT 1 FROM demand LIMIT 1').toArray().length > 0;
  }

  /** An arrival's weight falls to 1/e in one window. */
  #interest({ key, source, rate, at, expected_rate: expectedRate, pinned_until: until }: Row, now: number): Interest {
    const pin = until > now ? { until, expectedRate } : undefined;
    return { key, source, pin, rate: rate * Math.exp(-Math.max(0, now - at) / this.#windowMs) };
  }
}
