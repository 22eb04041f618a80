import { Agent, type Dispatcher, interceptors } from 'undici';
import { MAX_REDIRECTS, type Reply, TIMED_OUT } from '../viewer/host.ts';
import { causeOf } from './site.ts';

/** Opens as many connections as the viewers need, so that no request queues in the generator. */
export function openDispatcher(timeoutSeconds: number): Dispatcher {
  // An attempt to connect cannot be cut short. Every other wait is bounded by `Exchange.within`.
  const agent = new Agent({ connectTimeout: Math.ceil(timeoutSeconds * 1000), headersTimeout: 0, bodyTimeout: 0 });
  return agent.compose(interceptors.redirect({ maxRedirections: MAX_REDIRECTS }));
}

export interface Outgoing {
  readonly url: string;
  readonly method: string;
  readonly headers: Readonly<Record<string, string>>;
}

/** One request, whose body is read a part at a time. Between reads the server is held back, as by a full buffer. */
export class Exchange {
  status = 0;
  headers: Reply['headers'] = {};
  error: string | undefined;
  /** The viewer cut it short. */
  left = false;
  /** The body has no more to give. */
  ended = false;
  /** Resolves with the headers, or the failure. */
  readonly answered: Promise<void>;
  readonly #cut = new AbortController();
  #chunks: AsyncIterator<Buffer> | undefined;
  #leftOver: Buffer | undefined;

  constructor(dispatcher: Dispatcher, { url, method, headers }: Outgoing) {
    const { origin, pathname, search } = new URL(url);
    this.answered = dispatcher
      .request({ origin, path: pathname + search, method, headers, signal: this.#cut.signal })
      .then(
        ({ statusCode, headers, body }) => {
          this.status = statusCode;
          this.headers = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, String(value)]));
          // An error between two reads is thrown by the next.
          this.#chunks = body.on('error', () => {})[Symbol.asyncIterator]();
        },
        (error) => this.#fail(error),
      );
  }

  /** Passes on up to `limit` bytes, and says how many there were. */
  async read(limit: number, take?: (chunk: Buffer) => void): Promise<number> {
    await this.answered;
    let bytes = 0;
    while (bytes < limit) {
      const chunk = this.#leftOver ?? (await this.#next());
      if (!chunk) break;
      const part = chunk.subarray(0, limit - bytes);
      this.#leftOver = part.length < chunk.length ? chunk.subarray(part.length) : undefined;
      bytes += part.length;
      take?.(part);
    }
    return bytes;
  }

  /** Fails the exchange unless these reads end in time. As under k6, a trickle of bytes earns no more time. */
  async within(seconds: number, reads: () => Promise<unknown>): Promise<void> {
    const timer = setTimeout(() => {
      this.error ??= TIMED_OUT;
      this.close();
    }, seconds * 1000);
    await reads().finally(() => clearTimeout(timer));
  }

  /** Drops the connection, unless the body has been read to its end. */
  close(): void {
    if (!this.ended) this.#cut.abort();
  }

  leave(): void {
    this.left = !this.ended;
    this.close();
  }

  async #next(): Promise<Buffer | undefined> {
    const next = this.ended ? undefined : await this.#chunks?.next().catch((error) => this.#fail(error));
    if (next && !next.done) return next.value;
    this.ended = true;
    return undefined;
  }

  #fail(error: unknown): undefined {
    this.ended = true;
    if (!this.#cut.signal.aborted) this.error = causeOf(error);
  }
}
