import { waitUntil } from 'cloudflare:workers';
import { contentRange, parseRanges, resolveRange } from '../../../worker/common/byte-range.ts';
import { Lru } from '../../../worker/common/lru.ts';

/** Carries the status and headers of a response that is to be stored. */
export const REPLY_HEADER = 'stored-reply';
export const MISS = 504;

interface Stored {
  readonly status: number;
  readonly headers: [string, string][];
  readonly bytes: Uint8Array;
  /** Only a response whose length was known beforehand can be read by range. */
  readonly hasLength: boolean;
  readonly storedAt: number;
  readonly lifetime: number;
}

/** In seconds. A response that names none is not stored. */
function lifetimeOf(headers: Headers): number {
  const control = headers.get('cache-control') ?? '';
  if (headers.has('set-cookie') || /no-store|no-cache|private/.test(control)) return 0;
  return Number((/s-maxage=(\d+)/.exec(control) ?? /max-age=(\d+)/.exec(control))?.[1] ?? 0);
}

const empty = (status: number) => new Response(null, { status });

/** A Response copies an array, which costs several times as much as streaming it. */
function streamOf(bytes: Uint8Array): ReadableStream | null {
  if (bytes.length === 0) return null;
  const { readable, writable } = new FixedLengthStream(bytes.length);
  const writer = writable.getWriter();
  // The reader may leave early.
  waitUntil(Promise.allSettled([writer.write(bytes), writer.close()]));
  return readable;
}

/** One location's Cache API, in memory. Miniflare's own has no size, and spends a database query and a file on each call. */
export class LocationCache {
  readonly #entries: Lru<string, Stored>;

  constructor(bytes: number) {
    this.#entries = new Lru(bytes);
  }

  async answer(key: string, request: Request): Promise<Response> {
    if (request.method === 'GET') return this.#match(key, request.headers);
    if (request.method === 'PUT') return this.#put(key, request);
    const found = this.#entries.get(key);
    this.#entries.delete(key);
    return empty(found ? 204 : MISS);
  }

  async #put(key: string, request: Request): Promise<Response> {
    const { status, headers } = JSON.parse(decodeURIComponent(request.headers.get(REPLY_HEADER) ?? ''));
    const hasLength = request.headers.has('content-length');
    const bytes = new Uint8Array(await request.arrayBuffer());
    const lifetime = lifetimeOf(new Headers(headers));
    const stored = { status, headers, bytes, hasLength, lifetime, storedAt: Date.now() };
    if (lifetime > 0) this.#entries.set(key, stored, key.length + bytes.length);
    return empty(204);
  }

  #match(key: string, asked: Headers): Response {
    const stored = this.#entries.get(key);
    if (!stored) return empty(MISS);
    const { status, bytes, hasLength, storedAt, lifetime } = stored;
    const age = (Date.now() - storedAt) / 1000;
    if (age >= lifetime) {
      this.#entries.delete(key);
      return empty(MISS);
    }
    const headers = new Headers(stored.headers);
    headers.set('age', String(Math.floor(age)));
    if (asked.has('if-none-match') && asked.get('if-none-match') === headers.get('etag')) return empty(304);

    const [range] = hasLength ? parseRanges(asked.get('range')) : [];
    if (!range) return new Response(streamOf(bytes), { status, headers });
    const extent = resolveRange(range, bytes.length);
    if (!extent) return empty(416);
    headers.set('content-range', contentRange(extent, bytes.length));
    return new Response(streamOf(bytes.subarray(extent.start, extent.end)), { status: 206, headers });
  }
}
