import { unguarded } from '../../report/csv.ts';
import { type DateOrder, Dates, epochSeconds } from './dates.ts';
import { counted, LIMITS } from './limits.ts';
import { type DecimalMark, Numbers } from './numbers.ts';
import { Problem, quoted } from './problem.ts';

/** What the user says of a file that does not say it itself. */
export interface Dialect {
  readonly encoding?: string | undefined;
  readonly decimal?: DecimalMark | undefined;
  readonly dateOrder?: DateOrder | undefined;
}

/** The factor to the base unit, by a unit's name in lower case and without punctuation. */
export type Units = ReadonlyMap<string, number>;

const units = (...groups: [names: string, factor: number][]): Units =>
  new Map(groups.flatMap(([names, factor]) => names.split(' ').map((name) => [name, factor])));

export const SECONDS = units(
  ['s sec secs second seconds', 1],
  ['ms msec millis milliseconds', 0.001],
  ['min mins minute minutes', 60],
  ['h hr hrs hour hours', 3600],
);
export const BITS_A_SECOND = units(['bps bits', 1], ['k kbps kbit kbits', 1e3], ['m mbps mbit mbits', 1e6]);

/** One column's text in one row. */
export interface Cell {
  readonly column: string;
  readonly text: string;
  /** The factor of the unit that the header names. */
  readonly unit: number | undefined;
}

const NO_VALUE = /^(?:|-+|[–—]|#?n\/?a|<na>|nan|nat|null|none|nil|undefined|\\n)$/i;
const WITH_UNIT = /^(.*\d) ?([a-z/]+)$/i;
const CLOCK = /^(?:(\d+) days?,? )?(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)$/;
/** ISO 8601's PT1H2M3S, and 1h 2m 3s. */
const SPELLED = /^(?:P(?:(\d+)D)?T)?(?:(\d+) ?h ?)?(?:(\d+) ?m(?:in)? ?)?(?:(\d+(?:\.\d+)?) ?s)?$/i;
/** No number or date is longer, and the patterns never meet text long enough to slow them. */
const MAX_VALUE_LENGTH = 64;

export const isEmpty = ({ text }: Cell) => NO_VALUE.test(text);

export const invalid = ({ column, text }: Cell, form: string) =>
  new Problem(
    text === '' ? `${column} is empty; it must be ${form}.` : `${column} is ${quoted(text)}; it must be ${form}.`,
  );

/** Full-width digits and the many kinds of space become plain ones. */
const plain = ({ text }: Cell) =>
  text.length > MAX_VALUE_LENGTH ? '' : /^[ -&(-~]*$/.test(text) ? text : text.normalize('NFKC').replace(/^'/, '');

/** Reads the cells of one file. Each method gives a value or throws a {@link Problem}. */
export class Values {
  readonly #numbers: Numbers;
  readonly #dates: Dates;
  readonly #encoding: string;

  constructor({ decimal, dateOrder, encoding = 'UTF-8' }: Dialect) {
    this.#numbers = new Numbers(decimal);
    this.#dates = new Dates(dateOrder);
    this.#encoding = encoding;
  }

  /** Changes whenever the file settles one of its conventions. */
  get settled(): number {
    return Number(this.#numbers.mark.current !== undefined) + Number(this.#dates.order.current !== undefined);
  }

  /** Why the values read since the last call cannot be trusted yet, if they cannot. */
  takeDoubt(): string | undefined {
    const [number, date] = [this.#numbers.mark.takeDoubt(), this.#dates.order.takeDoubt()];
    return number ?? date;
  }

  /** At the file's end, settles what can be settled without a guess. */
  conclude(delimiter: string): void {
    if (delimiter === ',') this.#numbers.assumePlainCsv();
    this.#dates.assumeIfOneDay();
  }

  name(cell: Cell): string {
    if (cell.text === '' || cell.text.length > LIMITS.nameLength || /\p{Cc}/u.test(cell.text)) {
      throw invalid(cell, `a name of up to ${counted(LIMITS.nameLength)} characters, none a control character`);
    }
    if (cell.text.includes('\uFFFD')) {
      const remedy = 'Name its encoding, as in --encoding windows-1252, or save the file as UTF-8.';
      throw new Problem(`${cell.column} ${quoted(cell.text)} is not ${this.#encoding} text. ${remedy}`);
    }
    return unguarded(cell.text);
  }

  /** A length of time or a position in a video, in seconds. */
  span(cell: Cell): number {
    const seconds = this.#span(plain(cell), cell.unit);
    if (seconds === undefined || seconds < 0) throw invalid(cell, 'seconds or h:mm:ss, and not negative');
    return seconds;
  }

  /** A point on a wall clock, in seconds from any origin. */
  instant(cell: Cell): number {
    const text = plain(cell);
    const seconds = this.#span(text, cell.unit) ?? this.#dates.read(text);
    if (seconds === undefined) throw invalid(cell, 'seconds, h:mm:ss, or a date and time such as 2026-01-31T12:00:00Z');
    return epochSeconds(seconds);
  }

  /** In bits a second. */
  rate(cell: Cell): number {
    const rate = this.#amount(plain(cell), BITS_A_SECOND, cell.unit);
    if (rate === undefined) throw invalid(cell, 'bits a second, or a rate such as 1.5Mbps');
    return rate;
  }

  #amount(text: string, known: Units, columnUnit = 1): number | undefined {
    const bare = this.#numbers.read(text);
    if (bare !== undefined) return bare * columnUnit;
    const [, digits = '', unit = ''] = WITH_UNIT.exec(text) ?? [];
    const factor = known.get(unit.toLowerCase().replace('/', ''));
    const amount = factor && this.#numbers.read(digits);
    return factor && amount !== undefined ? amount * factor : undefined;
  }

  #span(text: string, columnUnit: number | undefined): number | undefined {
    const amount = this.#amount(text, SECONDS, columnUnit);
    if (amount !== undefined || !/\d/.test(text)) return amount;
    const parts = CLOCK.exec(text) ?? SPELLED.exec(text);
    if (!parts) return undefined;
    const [days = 0, hours = 0, minutes = 0, seconds = 0] = parts
      .slice(1)
      .map((part = '0') => Number(part.replace(',', '.')));
    const total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds;
    // Under a header in hours, 1:30 is an hour and a half.
    return columnUnit === 3600 && /^\d+:\d\d$/.test(text) ? total * 60 : total;
  }
}
