import { CliError } from '../options.ts';
import { lineError } from './input/problem.ts';

const HOUR = 3600;
const DAY = 24 * HOUR;
const MAX_YEARS = 20;
/** The days that spreadsheets count for the years 2000 to 2099. */
const SPREADSHEET_DAYS = { first: 36_526, last: 73_050 };

interface Moment {
  readonly t: number;
  readonly line: number;
}

/** Watches a trace's times go by, for mistakes that no single row shows. */
export class ClockCheck {
  #earliest = { t: Number.POSITIVE_INFINITY, line: 0 };
  #latest = { t: Number.NEGATIVE_INFINITY, line: 0 };
  #previous = Number.NaN;
  #rises = false;
  #leastFall = Number.POSITIVE_INFINITY;
  #onlyClocks = true;
  #fallInSession: number | undefined;
  #longestSession = 0;

  /** Takes each row in the file's order. `isClock` is whether its time was written with colons. */
  noteRow({ t, line }: Moment, isClock: boolean): void {
    if (t < this.#earliest.t) this.#earliest = { t, line };
    if (t > this.#latest.t) this.#latest = { t, line };
    if (t < this.#previous) this.#leastFall = Math.min(this.#leastFall, this.#previous - t);
    this.#rises ||= t > this.#previous;
    this.#onlyClocks &&= isClock;
    this.#previous = t;
  }

  /** Takes one session's rows in the file's order. */
  noteSession(rows: readonly Moment[]): void {
    const first = rows[0] as Moment;
    for (const [at, { t, line }] of rows.entries()) {
      if (t < (rows[at - 1] ?? first).t) this.#fallInSession ??= line;
      this.#longestSession = Math.max(this.#longestSession, Math.abs(t - first.t));
    }
  }

  /** Rows of the same time are then in reverse too. */
  get newestFirst(): boolean {
    return !this.#rises && Number.isFinite(this.#leastFall);
  }

  verify(file: string): void {
    const [earliest, latest] = [this.#earliest, this.#latest];
    if (latest.t - earliest.t > MAX_YEARS * 365 * DAY) {
      const cause = `t_s is over ${MAX_YEARS} years after line ${earliest.line}. Write every time in the same form.`;
      throw lineError(file, latest.line, cause);
    }
    // Excel saves a time with fractions of a second as mm:ss.0, without its hour.
    const [period, mark] = latest.t < HOUR ? [HOUR, 'the hour'] : [DAY, 'midnight'];
    const wraps = this.#onlyClocks && this.#rises && latest.t < DAY && this.#leastFall > period / 2;
    if (wraps && this.#fallInSession) {
      const cause = `t_s seems to pass ${mark} and begin again. Give the full date and time, or sort the rows.`;
      throw lineError(file, this.#fallInSession, cause);
    }
    const couldBeDays = latest.t < 1 || (earliest.t >= SPREADSHEET_DAYS.first && latest.t <= SPREADSHEET_DAYS.last);
    if (couldBeDays && this.#longestSession > 0 && this.#longestSession < 0.5) {
      throw new CliError(`${file}: t_s seems to count days, as spreadsheets do. Format the column as a date and time.`);
    }
  }
}
