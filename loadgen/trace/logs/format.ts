import { Problem, quoted } from '../input/problem.ts';

/** One line of an access log. Times are Unix seconds. */
export interface LogEntry {
  readonly began: number;
  readonly ended: number;
  /** Address and user agent. */
  readonly client: string;
  readonly method: string;
  /** Path and query. */
  readonly target: string;
  readonly status: number;
  /** Bytes of body that were sent. */
  readonly sent: number;
  /** The reply's first byte and its end (exclusive), where it was a range. */
  readonly range?: { readonly start: number; readonly end: number } | undefined;
  /** The whole file's size, where the log has it. */
  readonly size?: number | undefined;
}

/** Gives undefined for a line that is no viewer's request, and throws a {@link Problem} for one it cannot read. */
export type LineReader = (line: string) => LogEntry | undefined;

export interface LogFormat {
  readonly name: string;
  /** What to change when the log has partial replies but not their ranges. */
  readonly rangeAdvice: string;
  /** Judges a file by its first line. */
  recognises(line: string): boolean;
  /** A reader for one file. */
  open(): LineReader;
}

export function contentRange(header: string): Pick<LogEntry, 'range' | 'size'> {
  const [, first, last, size] = /^bytes (\d+)-(\d+)\/(?:(\d+)|\*)$/i.exec(header.trim()) ?? [];
  if (first === undefined || Number(last) < Number(first)) return {};
  return { range: { start: Number(first), end: Number(last) + 1 }, size: size ? Number(size) : undefined };
}

/** The named values of one record. A dash, null or nothing is no value. */
export class Fields {
  readonly #lookUp: (name: string) => unknown;

  constructor(lookUp: (name: string) => unknown) {
    this.#lookUp = lookUp;
  }

  static of(record: unknown): Fields {
    const entries = typeof record === 'object' && record !== null ? (record as Record<string, unknown>) : {};
    const anyCase = (name: string) => Object.keys(entries).find((key) => key.toLowerCase() === name.toLowerCase());
    return new Fields((name) => entries[name] ?? entries[anyCase(name) ?? name]);
  }

  static ofJson(line: string): Fields {
    try {
      return Fields.of(JSON.parse(line));
    } catch {
      throw new Problem('it is not a whole JSON record. The log must have one record on each line.');
    }
  }

  within(name: string): Fields {
    return Fields.of(this.#lookUp(name));
  }

  optional(name: string): string | undefined {
    const value = this.#lookUp(name);
    const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
    return text === '' || text === '-' ? undefined : text;
  }

  text(name: string): string {
    const text = this.optional(name);
    if (text === undefined) throw new Problem(`it has no ${name}. Add that field to the log.`);
    return text;
  }

  number(name: string): number {
    const text = this.text(name);
    if (/^\d{1,20}(\.\d+)?$/.test(text)) return Number(text);
    throw new Problem(`${name} is ${quoted(text)}; it must be a number.`);
  }

  optionalNumber(name: string): number | undefined {
    return this.optional(name) === undefined ? undefined : this.number(name);
  }
}
