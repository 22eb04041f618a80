import { Convention } from './convention.ts';
import { Problem, quoted } from './problem.ts';

export type DateOrder = 'dmy' | 'mdy';

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i;
const DATE = /(\d{1,4}|[a-z]{3,9})([-/. ])(\d{1,2}|[a-z]{3,9}),?\2(\d{4}|\d{1,2})/;
const TIME = /(?:[T:_]|,? +)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?/;
const ZONE = / ?(Z|UTC|GMT)? ?(?:([+-])(\d\d):?(\d\d)?)?/;
const DATE_AND_TIME = new RegExp(`^${DATE.source}(?:${TIME.source}${ZONE.source})?$`, 'i');
/** ISO 8601 without its dashes and colons. */
const BASIC = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/;

const monthNumber = (text: string) => Number(text) || MONTHS.indexOf(text.slice(0, 3).toLowerCase()) + 1;

/** Unix time in seconds, milliseconds, microseconds or nanoseconds; for any date since 1973 the size tells which. */
export function epochSeconds(count: number): number {
  let seconds = count;
  for (let step = 0; step < 3 && seconds >= 1e11; step++) seconds /= 1000;
  return seconds;
}

/** Reads the dates of one file as Unix seconds. Times with no zone are taken as UTC, as only their spacing matters. */
export class Dates {
  readonly order: Convention<DateOrder>;
  readonly #days = new Set<string>();
  #zoned: boolean | undefined;

  constructor(fixed?: DateOrder) {
    this.order = new Convention('Say whether the day or the month is first with --date-order dmy or mdy.', fixed);
  }

  /** Undefined if the text is no date. */
  read(text: string): number | undefined {
    const parts = DATE_AND_TIME.exec(text.replace(WEEKDAY, '').replace(BASIC, '$1-$2-$3T$4:$5:$6'));
    if (!parts) return undefined;
    const [, first = '', separator = '', second = '', third = '', ...time] = parts;
    const [hour, minute = 0, seconds = '0', half, utc, sign, zoneHours = 0, zoneMinutes = 0] = time;
    if (this.#days.size < 2) this.#days.add([first, second, third].join(separator));
    const [year, month, day] = this.#inOrder(text, first, separator, second, third);
    const midnight = Date.UTC(year < 100 ? 2000 + year : year, month - 1, day);
    const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hour ?? 0);
    const inMinute = Number(seconds.replace(',', '.'));
    const isReal = month >= 1 && month <= 12 && new Date(midnight).getUTCDate() === day;
    if (!isReal || hours > 23 || Number(minute) > 59 || inMinute >= 61) return undefined;
    if (hour !== undefined) this.#checkZone(text, Boolean(utc || sign));
    const offset = (sign === '-' ? -60 : 60) * (Number(zoneHours) * 60 + Number(zoneMinutes));
    return midnight / 1000 + hours * 3600 + Number(minute) * 60 + inMinute - offset;
  }

  /** Within a single day, either order gives the same spacing. */
  assumeIfOneDay(): void {
    if (this.#days.size < 2) this.order.assume('dmy');
  }

  #inOrder(text: string, first: string, separator: string, second: string, third: string): [number, number, number] {
    if (/^\d{4}$/.test(first)) return [Number(first), monthNumber(second), Number(third)];
    let order: DateOrder;
    if (/^\D/.test(first)) order = 'mdy';
    else if (/^\D/.test(second) || separator === '.') order = 'dmy';
    else if (Number(first) > 12) order = this.order.shownBy(text, 'dmy');
    else if (Number(second) > 12) order = this.order.shownBy(text, 'mdy');
    else order = this.order.neededFor(text, 'dmy');
    const [day, month] = order === 'dmy' ? [first, second] : [second, first];
    return [Number(third), monthNumber(month), Number(day)];
  }

  #checkZone(text: string, zoned: boolean): void {
    this.#zoned ??= zoned;
    if (zoned === this.#zoned) return;
    throw new Problem(
      `${quoted(text)} has ${zoned ? 'a' : 'no'} time zone, unlike earlier times. Give all of them one.`,
    );
  }
}
