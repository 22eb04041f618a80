import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { CliError } from '../../options.ts';
import { linesOf } from '../input/lines.ts';
import { withoutStrays } from '../input/names.ts';
import { lineError, Problem } from '../input/problem.ts';
import { combined } from './formats/combined.ts';
import type { LogEntry, LogReader, Server } from './formats/format.ts';
import { jsonRecords, underHeader } from './formats/records.ts';
import { s3 } from './formats/s3.ts';

const FORMATS = [jsonRecords, combined, s3, underHeader];
const UNKNOWN =
  'it is not a line of an access log of nginx, Apache, Caddy, IIS, CloudFront, S3 or Cloudflare Logpush. JSON must have one record on each line.';
/** How many lines are tried for a format, and after a bad line for a good one. */
const LINES_TRIED = 50;

export interface LogVisitor {
  readonly skipBadLines?: boolean | undefined;
  entry(entry: LogEntry): void;
  badLine(error: Error): void;
  /** After each log. */
  server(server: Server): void;
  /** A file in a folder that is no log. */
  stray(cause: string): void;
}

interface LogFile {
  readonly path: string;
  readonly isInFolder: boolean;
}

/** Each file once, however many names or links lead to it. */
function* filesIn(path: string, seen: Set<string>, isInFolder: boolean): Generator<LogFile> {
  const found = statSync(path, { throwIfNoEntry: false });
  if (found?.isFile() || found?.isDirectory()) {
    if (seen.has(realpathSync(path))) return;
    seen.add(realpathSync(path));
  }
  if (!found?.isDirectory()) {
    // A pipe or a socket that merely lies in the folder might never end.
    if (!isInFolder || found?.isFile()) yield { path, isInFolder };
    return;
  }
  const names = readdirSync(path).filter((name) => !name.startsWith('.'));
  for (const name of names.sort()) yield* filesIn(join(path, name), seen, true);
}

/** Reads one file's lines, of which one of the first tells the format. */
class LogLines {
  reader: LogReader | undefined;
  readonly #path: string;
  readonly #visitor: LogVisitor;
  #number = 0;
  #hasEntry = false;
  /** Lines that could not be read, since the last that could. */
  #bad: CliError[] = [];

  constructor(path: string, visitor: LogVisitor) {
    this.#path = path;
    this.#visitor = visitor;
  }

  add(text: string): void {
    this.#number++;
    const line = withoutStrays(text);
    if (line === '') return;
    for (const format of FORMATS) this.reader ??= format(line);
    try {
      if (line.startsWith('#') && !/^#Fields:/i.test(line)) return;
      if (!this.reader) throw new Problem(UNKNOWN);
      const entry = this.reader.read(line);
      if (!entry) return;
      this.#hasEntry = true;
      this.#passOverBad();
      this.#visitor.entry(entry);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      this.#bad.push(lineError(this.#path, this.#number, error.message));
      if (this.#hasEntry || this.#bad.length >= LINES_TRIED) this.end();
    }
  }

  /** Skipping is advised only where it would leave something. */
  end(): void {
    if (this.#bad[0] && !this.#hasEntry && !(this.reader && this.#visitor.skipBadLines)) throw this.#bad[0];
    this.#passOverBad();
  }

  #passOverBad(): void {
    for (const error of this.#bad.splice(0)) {
      if (!this.#visitor.skipBadLines)
        throw new CliError(`${error.message}\nTo pass over such lines, add --skip-bad-lines.`);
      this.#visitor.badLine(error);
    }
  }
}

/** Streams access logs, given as files or folders. */
export async function readLogs(paths: readonly string[], visitor: LogVisitor): Promise<void> {
  const seen = new Set<string>();
  for (const { path, isInFolder } of paths.flatMap((given) => [...filesIn(given, seen, false)])) {
    const lines = new LogLines(path, visitor);
    try {
      for await (const batch of linesOf(path)) for (const line of batch) lines.add(line);
      lines.end();
    } catch (error) {
      if (!(error instanceof CliError) || lines.reader || !isInFolder) throw error;
      visitor.stray(error.message);
    }
    if (lines.reader) visitor.server(lines.reader.server);
  }
}
