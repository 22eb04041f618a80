import { Lru } from '../../../../worker/common/lru.ts';
import { type Dates, epochSeconds } from '../../input/dates.ts';
import { titleKey } from '../../input/header.ts';
import { Problem, quoted } from '../../input/problem.ts';

/** One line of an access log. Times are Unix seconds. */
export interface LogEntry {
  readonly began: number;
  readonly ended: number;
  /** The log has one time only, which may be the reply's beginning or its end. */
  readonly untimed?: boolean;
  readonly address: string;
  readonly agent: string | undefined;
  readonly method: string;
  /** Path and query. */
  readonly target: string;
  readonly status: number;
  /** Bytes of body that were sent. */
  readonly sent: number;
  /** The reply's first byte and its end (exclusive), where it was a range. Without an end, it ran to the file's. */
  readonly range?: { readonly start: number; readonly end?: number } | undefined;
  /** The whole file's size, where the log has it. */
  readonly size?: number | undefined;
  /** A request that the server made for itself. */
  readonly internal?: boolean;
}

export interface Server {
  readonly name: string;
  /** What to change when the log lacks ranges or timing. */
  readonly advice: string;
}

/** Reads one file. */
export interface LogReader {
  /** Gives undefined for a line that is no request, and throws a {@link Problem} for one it cannot read. */
  read(line: string): LogEntry | undefined;
  /** As far as the lines so far show. */
  readonly server: Server;
}

/** Gives a reader for a file that has this line among its first, if the line is of this format. */
export type LogFormat = (line: string) => LogReader | undefined;

/** A server whose log has named fields, whether as JSON or under a header. */
export interface NamedFields extends Server {
  recognises(has: (name: string) => boolean): boolean;
  /** For one file. */
  open(): (fields: Fields) => LogEntry | undefined;
}

/** Reads a reply's Content-Range, or a request's Range. */
export function rangeIn(header = ''): Pick<LogEntry, 'range' | 'size'> {
  const [, first, last, size] = /^bytes[ =+](\d{1,16})-(\d{0,16})(?:\/(?:(\d{1,16})|\*))?$/i.exec(header.trim()) ?? [];
  if (first === undefined || (last && Number(last) < Number(first))) return {};
  const start = Number(first);
  return { range: last ? { start, end: Number(last) + 1 } : { start }, size: size ? Number(size) : undefined };
}

const keys = new Lru<string, string>(1000);

/** `cs(User-Agent)` and `cs_user_agent` are one field. */
export function fieldKey(name: string): string {
  const known = keys.get(name);
  if (known !== undefined) return known;
  const key = titleKey(name);
  keys.set(name, key, 1 + name.length / 100);
  return key;
}

/** The named values of one record. A dash, null or nothing is no value. */
export class Fields {
  readonly #lookUp: (name: string) => unknown;

  constructor(lookUp: (name: string) => unknown) {
    this.#lookUp = lookUp;
  }

  static of(record: unknown): Fields {
    const entries = typeof record === 'object' && record !== null ? (record as Record<string, unknown>) : {};
    const byKey = new Map(Object.entries(entries).map(([name, value]) => [fieldKey(name), value]));
    return new Fields((name) => byKey.get(fieldKey(name)));
  }

  static ofJson(line: string): Fields {
    try {
      return Fields.of(JSON.parse(line));
    } catch {
      throw new Problem('it is not a whole JSON record. The log must have one record on each line.');
    }
  }

  has(name: string): boolean {
    return this.#lookUp(name) !== undefined;
  }

  within(name: string): Fields {
    const inner = this.#lookUp(name);
    // In a table, a nested record is JSON within a cell.
    return typeof inner === 'string' && inner.startsWith('{') ? Fields.ofJson(inner) : Fields.of(inner);
  }

  optional(name: string): string | undefined {
    // Caddy logs each header as a list.
    const [value] = [this.#lookUp(name)].flat();
    const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
    return text === '' || text === '-' ? undefined : text;
  }

  text(name: string): string {
    const text = this.optional(name);
    if (text === undefined) throw new Problem(`it has no ${name}. Add that field to the log.`);
    return text;
  }

  /** One of a server's own words, such as a method. */
  word(name: string): string | undefined {
    const text = this.optional(name);
    if (text === undefined || /^[\w-]+$/.test(text)) return text;
    throw new Problem(`${name} is ${quoted(text)}; it must be as the server wrote it.`);
  }

  number(name: string): number {
    const text = this.text(name);
    if (/^\d{1,20}(\.\d+)?$/.test(text)) return Number(text);
    throw new Problem(`${name} is ${quoted(text)}; it must be a number.`);
  }

  /** Unix time in any unit, or a date and time. */
  time(name: string, dates: Dates): number {
    const text = this.text(name);
    const time = /^[\d.]+$/.test(text) ? epochSeconds(this.number(name)) : dates.read(text);
    if (time !== undefined && !dates.order.takeDoubt()) return time;
    throw new Problem(`${name} is ${quoted(text)}; it must be Unix time or RFC 3339.`);
  }

  optionalNumber(name: string): number | undefined {
    return this.optional(name) === undefined ? undefined : this.number(name);
  }
}
