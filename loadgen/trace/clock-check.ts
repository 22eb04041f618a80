import { CliError } from '../../scripts/cli/options.ts';
import { lineError } from './input/problem.ts';

const DAY = 86_400;
const MAX_YEARS = 20;
/** The days that spreadsheets count for the years 2000 to 2099. */
const SPREADSHEET_DAYS = { first: 36_526, last: 73_050 };

/** Watches a trace's times go by, for mistakes that no single row shows. */
export class ClockCheck {
  #earliest = { t: Number.POSITIVE_INFINITY, line: 0 };
  #latest = { t: Number.NEGATIVE_INFINITY, line: 0 };
  #previous = Number.NaN;
  #rises = 0;
  #falls = 0;
  #midnightLine: number | undefined;

  /** `isClock` is whether the time was written with colons. */
  note(t: number, line: number, isClock: boolean): void {
    if (t < this.#earliest.t) this.#earliest = { t, line };
    if (t > this.#latest.t) this.#latest = { t, line };
    if (t > this.#previous) this.#rises++;
    if (t < this.#previous) this.#falls++;
    if (isClock && this.#previous - t > DAY / 2) this.#midnightLine ??= line;
    this.#previous = t;
  }

  /** Rows of the same time are then in reverse too. */
  get newestFirst(): boolean {
    return this.#falls > 0 && this.#rises === 0;
  }

  /** `longestSession` is in the unit of the times. */
  verify(file: string, longestSession: number): void {
    const [earliest, latest] = [this.#earliest, this.#latest];
    if (latest.t - earliest.t > MAX_YEARS * 365 * DAY) {
      const cause = `t_s is over ${MAX_YEARS} years after line ${earliest.line}. Write every time in the same form.`;
      throw lineError(file, latest.line, cause);
    }
    if (this.#midnightLine && this.#falls === 1 && this.#rises > 0 && latest.t < DAY) {
      throw lineError(
        file,
        this.#midnightLine,
        't_s seems to pass midnight. Add the date to each time, or sort the rows.',
      );
    }
    const couldBeDays = latest.t < 1 || (earliest.t >= SPREADSHEET_DAYS.first && latest.t <= SPREADSHEET_DAYS.last);
    if (couldBeDays && longestSession > 0 && longestSession < 0.5) {
      throw new CliError(`${file}: t_s seems to count days, as spreadsheets do. Format the column as a date and time.`);
    }
  }
}
