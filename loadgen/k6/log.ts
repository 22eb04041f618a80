const KEPT_LINES = 5;
const LINE_LETTERS = 2000;

function entryIn(line: string): { level?: string; msg?: string; source?: string } | undefined {
  try {
    return JSON.parse(line) ?? undefined;
  } catch {
    return undefined;
  }
}

/** The errors in k6's JSON log. k6 warns of every failed request, so the log's end seldom holds the cause. */
export class K6Log {
  /** k6 logs an exception in an iteration, and carries on. */
  hasException = false;
  readonly #errors = new Set<string>();

  read(line: string): void {
    const { level = 'error', msg = line, source } = entryIn(line) ?? {};
    if (!['error', 'fatal', 'panic'].includes(level) || line.trim() === '') return;
    const message = String(msg).slice(0, LINE_LETTERS);
    if (source === 'stacktrace' || message.startsWith('Uncaught')) this.hasException = true;
    if (this.#errors.size < KEPT_LINES) this.#errors.add(message);
  }

  get errors(): string[] {
    return [...this.#errors];
  }
}
