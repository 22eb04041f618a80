import type { Scope } from '../common/calls.ts';
import type { Extent } from '../common/extent.ts';
import { StoreGuard } from './store-guard.ts';

const CACHE_NAME = 'snapseek-near';
/** What never changes is kept this long, so that what was purged does not linger in a data centre for ever. */
export const DAY_SECONDS = 86_400;
/** A put lasts as long as its body takes to arrive. */
const PUT_TIMEOUT_SECONDS = 20;

/** One request, as the stores see it. */
export interface StoreScope extends Scope {
  /** The Worker's own host name, under which the Cache API needs its keys. */
  readonly host: string;
  /** Called before a lookup waits for a store that is far. */
  readonly onFar?: () => void;
}

const urlOf = ({ host }: StoreScope, name: string) => `https://${host}/_/near/${name}`;

/** This location's Cache API. It never throws: what it cannot give is simply not near. */
export class NearCache {
  readonly timeoutMs: number;
  readonly #reads: StoreGuard;
  readonly #writes = new StoreGuard('cache', PUT_TIMEOUT_SECONDS);

  constructor(timeoutSeconds: number) {
    this.#reads = new StoreGuard('cache', timeoutSeconds);
    this.timeoutMs = this.#reads.timeoutMs;
  }

  /** The caller must read or cancel the body. */
  async match(scope: StoreScope, name: string, range?: Extent): Promise<Response | undefined> {
    if (scope.calls.nearLimit) return undefined;
    const headers = range && { range: `bytes=${range.start}-${range.end - 1}` };
    const request = new Request(urlOf(scope, name), { headers });
    const match = async () => (await caches.open(CACHE_NAME)).match(request);
    return this.#reads.call(scope.calls, match).catch(() => undefined);
  }

  /** True does not promise that it was stored. A stream must have a known length. */
  async put(scope: StoreScope, name: string, body: BodyInit, seconds: number, headers = {}): Promise<boolean> {
    if (scope.calls.nearLimit) return false;
    const response = new Response(body, { headers: { ...headers, 'cache-control': `public, max-age=${seconds}` } });
    const put = async () => {
      await (await caches.open(CACHE_NAME)).put(urlOf(scope, name), response);
      return true;
    };
    return this.#writes.call(scope.calls, put).catch(() => false);
  }

  /** The same for bytes in several parts. A Response would copy them, and a stream does not. */
  putParts(scope: StoreScope, name: string, parts: readonly Uint8Array[], headers: object): Promise<boolean> {
    const { readable, writable } = new FixedLengthStream(parts.reduce((sum, { length }) => sum + length, 0));
    const writer = writable.getWriter();
    Promise.all([...parts.map((part) => writer.write(part)), writer.close()]).catch(() => {});
    return this.put(scope, name, readable, DAY_SECONDS, headers);
  }

  async read<T>(scope: StoreScope, name: string): Promise<T | undefined> {
    return (await this.match(scope, name))?.json<T>().catch(() => undefined);
  }

  write(scope: StoreScope, name: string, value: unknown, seconds: number): Promise<boolean> {
    return this.put(scope, name, JSON.stringify(value), seconds);
  }
}
