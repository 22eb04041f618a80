import { type Input, linesOf, nameOf } from '../input/lines.ts';
import { lineError, Problem } from '../input/problem.ts';
import { cloudFront, cloudFrontJson } from './cloudfront.ts';
import type { LineReader, LogEntry, LogFormat } from './format.ts';
import { logpush } from './logpush.ts';
import { nginx } from './nginx.ts';

const FORMATS = [nginx, cloudFront, cloudFrontJson, logpush];

interface LogVisitor {
  entry(entry: LogEntry, format: LogFormat): void;
  /** Is given the error for a line that cannot be read, and may throw it. */
  badLine(error: Error): void;
}

/** Streams one access log, whose first line tells its format. */
export async function readLog(input: Input, visitor: LogVisitor): Promise<void> {
  let format: LogFormat | undefined;
  let read: LineReader | undefined;
  let number = 0;
  for await (const lines of linesOf(input)) {
    for (const untrimmed of lines) {
      number++;
      const line = untrimmed.trim();
      format ??= FORMATS.find((candidate) => candidate.recognises(line));
      if (line === '' || (line.startsWith('#') && format !== cloudFront)) continue;
      try {
        if (!format) throw new Problem('it is not a line of an nginx, CloudFront or Cloudflare Logpush access log.');
        read ??= format.open();
        const entry = read(line);
        if (entry) visitor.entry(entry, format);
      } catch (error) {
        if (!(error instanceof Problem)) throw error;
        visitor.badLine(lineError(nameOf(input), number, error.message));
      }
    }
  }
}
