import { CliError, EXIT_MISUSE, EXIT_UNREACHABLE } from '../options.ts';

const TIMEOUT_MS = 30_000;
const ATTEMPTS = 3;

/** The innermost reason for a failed request, in words that do not vary from one request to the next. */
export function causeOf(error: unknown): string {
  const { cause, code, message } = error as { cause?: unknown; code?: unknown; message?: string };
  if (cause instanceof Error) return causeOf(cause);
  return typeof code === 'string' && /^E[A-Z_]+$/.test(code) ? code : (message ?? String(error));
}

/** A reply's JSON, or nothing if it is anything else, such as a whole video. */
export async function jsonOf<Body>(reply: Response): Promise<Partial<Body>> {
  const isJson = reply.headers.get('content-type')?.includes('json');
  return (await (isJson ? reply.json() : reply.body?.cancel())?.catch(() => undefined)) ?? {};
}

/** A server and a base path on it, as a run prepares itself. None of these requests is measured. */
export class Site {
  /** The scheme, host and port. */
  readonly root: string;
  /** Empty, or with a slash at the start and none at the end. */
  readonly base: string;
  readonly headers: Record<string, string>;

  constructor(url: string, headers: Readonly<Record<string, string>> = {}) {
    const { origin, pathname, search, username } = new URL(url);
    if (username) throw new CliError("Give credentials with --header 'Authorization: ...', not in a URL.");
    if (search) throw new CliError(`${origin}${pathname} must be a server or a folder, with no query.`);
    this.root = origin;
    this.base = pathname.replace(/\/+$/, '');
    this.headers = { 'user-agent': 'snapseek-load (preparing)', ...headers };
  }

  url(path: string): string {
    return this.root + this.base + path;
  }

  /** The path below the base, or undefined for a URL that lies elsewhere. */
  pathOf(url: string): string | undefined {
    const prefix = this.url('/');
    return url.startsWith(prefix) ? url.slice(prefix.length - 1).replace(/#.*/, '') : undefined;
  }

  /** Any reply, whatever its status. Throws only if the server cannot be reached. */
  fetch(url: string, { method = 'GET', headers = {} }: { method?: string; headers?: object } = {}): Promise<Response> {
    return this.attempt(url, () =>
      fetch(url, { method, headers: { ...this.headers, ...headers }, signal: AbortSignal.timeout(TIMEOUT_MS) }),
    );
  }

  /** Only an edge is asked for maps, or shown the admin token. */
  async isSnapseek(): Promise<boolean> {
    return (await jsonOf<{ service: string }>(await this.fetch(`${this.root}/_/health`))).service === 'snapseek';
  }

  admin(route: string, token: string): Promise<Response> {
    return this.fetch(`${this.root}/_/admin/${route}`, { headers: { authorization: `Bearer ${token.trim()}` } });
  }

  /** Tries again after a passing fault, so that a shaky server gets measured and not merely refused. */
  async attempt<T>(url: string, read: () => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await read();
      } catch (error) {
        if (error instanceof CliError) throw error;
        const cause = causeOf(error);
        const timedOut = error instanceof Error && error.name === 'TimeoutError';
        const lasting = /answered 4\d\d|Range requests/.test(cause);
        if (lasting) throw new CliError(`Cannot read ${url}: ${cause}.`, EXIT_MISUSE);
        if (timedOut || attempt === ATTEMPTS) throw new CliError(`Cannot reach ${url}: ${cause}.`, EXIT_UNREACHABLE);
      }
    }
  }
}

/** Calls `work` for each item, a few at a time, and stops at the first error. */
export async function eachLimited<Item>(items: Iterable<Item>, atOnce: number, work: (item: Item) => Promise<unknown>) {
  const queue = items[Symbol.iterator]();
  let failed = false;
  const worker = async () => {
    try {
      for (let next = queue.next(); !next.done && !failed; next = queue.next()) await work(next.value);
    } catch (error) {
      failed = true;
      throw error;
    }
  };
  await Promise.all(Array.from({ length: atOnce }, worker));
}
