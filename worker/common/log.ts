export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'off'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogFields {
  readonly cause?: string;
  /** Logged without its query, which may hold a token. */
  readonly path?: string;
  readonly origin?: string;
  readonly method?: string;
  /** A reply's `Content-Range`. */
  readonly range?: string | undefined;
  readonly status?: number;
  /** A reply's `Cache-Status`. */
  readonly cache?: string | undefined;
  /** Logged as its message. */
  readonly error?: unknown;
}

/** Writes one JSON line. */
export type Log = (level: Exclude<LogLevel, 'off'>, event: string, fields?: LogFields) => void;

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const withoutQueries = (text: string) => text.replace(/\?\S+/g, '');

export function createLog(least: LogLevel): Log {
  return (level, event, { path, error, ...fields } = {}) => {
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(least)) return;
    const detail = error === undefined ? undefined : withoutQueries(messageOf(error));
    console[level](JSON.stringify({ level, event, ...fields, path: path?.split('?')[0], detail }));
  };
}
