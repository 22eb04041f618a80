import type { ErrorBody, History, PurgeResult, Stats, VideoPage, WarmResult } from '../../common/admin-api.ts';
import type { NotCachedFile } from '../../common/diagnosis-api.ts';

const TIMEOUT_MS = 20_000;

/** The edge will not serve this token, so there is no point in trying again with it. */
export class Refusal extends Error {}

export class AdminClient {
  readonly #token: string;

  constructor(token: string) {
    this.#token = token;
  }

  stats() {
    return this.#call<Stats>('GET', 'stats');
  }

  history() {
    return this.#call<History>('GET', 'history');
  }

  notCached() {
    return this.#call<{ files: NotCachedFile[] }>('GET', 'not-cached');
  }

  videos(q: string, after: string | undefined, limit: number) {
    return this.#call<VideoPage>('GET', 'videos', { q, limit: String(limit), ...(after && { after }) });
  }

  warm(src: string) {
    return this.#call<WarmResult>('POST', 'warm', { src });
  }

  purge(what: { src: string } | { prefix: string }) {
    return this.#call<PurgeResult>('POST', 'purge', what);
  }

  async #call<Body>(method: string, route: string, query: Record<string, string> = {}): Promise<Body> {
    if (/[^ -~]/.test(this.#token)) throw new Refusal('That token has a character that a header cannot carry.');
    const reply = await fetch(`/_/admin/${route}?${new URLSearchParams(query)}`, {
      method,
      headers: { authorization: `Bearer ${this.#token}` },
      cache: 'no-store',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(() => {
      throw new Error('The edge is not answering.');
    });
    if (reply.status === 401) throw new Refusal('The edge refused that token.');
    if (reply.ok) return reply.json();
    const body: ErrorBody | undefined = await reply.json().catch(() => undefined);
    throw new Error(body?.error ?? `The edge answered with status ${reply.status}.`);
  }
}
