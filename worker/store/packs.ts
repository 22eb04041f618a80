import { type Chunks, streamChunks } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import { Lru } from '../common/lru.ts';
import { discard } from '../origin/origin.ts';
import type { Pack } from './manifest.ts';
import { DAY_SECONDS, type NearCache, type StoreScope } from './near-cache.ts';
import { StoreGuard } from './store-guard.ts';

const REMEMBERED_PACKS = 10_000;
const NEW_SAMPLE_WEIGHT = 0.2;
/** Bringing a pack near holds up no viewer, so it may outlast `STORAGE_TIMEOUT`. */
const COPY_TIMEOUT_SECONDS = 10;

/** Reads packs from this location's Cache API and from R2, and copies them from the one to the other. */
export class Packs {
  /** A moving mean of R2's time to answer. */
  r2DelayMs: number | undefined;
  readonly #bucket: R2Bucket;
  readonly #near: NearCache;
  readonly #reads: StoreGuard;
  readonly #copies = new StoreGuard('r2', COPY_TIMEOUT_SECONDS);
  readonly #seenNearAt = new Lru<string, number>(REMEMBERED_PACKS);

  constructor(bucket: R2Bucket, near: NearCache, timeoutSeconds: number) {
    this.#bucket = bucket;
    this.#near = near;
    this.#reads = new StoreGuard('r2', timeoutSeconds);
  }

  /** When the Cache API last had the pack, or 0. It may drop one at any time. */
  seenNearAt({ key }: Pack): number {
    return this.#seenNearAt.get(key) ?? 0;
  }

  /** `part` counts from the pack's first byte, here and below. */
  async fromNear(scope: StoreScope, pack: Pack, part: Extent): Promise<Chunks | undefined> {
    const response = await this.#near.match(scope, pack.key, part);
    const length = part.end - part.start;
    const isWhole = response?.status === 200 && length === pack.bytes;
    const range = `bytes ${part.start}-${part.end - 1}/${pack.bytes}`;
    if (response?.body && (isWhole || response.headers.get('content-range') === range)) {
      this.#seenNearAt.set(pack.key, Date.now());
      return streamChunks(response.body, length, this.#near.timeoutMs);
    }
    if (response) discard(response);
    this.#seenNearAt.delete(pack.key);
    return undefined;
  }

  /** Undefined if R2 does not have the pack whole; a StoreError if R2 fails. */
  async fromR2(scope: StoreScope, pack: Pack, part: Extent): Promise<Chunks | undefined> {
    const range = { offset: part.start, length: part.end - part.start };
    const body = await this.#get(scope, this.#reads, pack, { range });
    return body && streamChunks(body, range.length, this.#reads.timeoutMs);
  }

  /** Asks whether the pack is near, which also tells the Cache API that it is in use. */
  async look(scope: StoreScope, pack: Pack): Promise<void> {
    (await this.fromNear(scope, pack, { start: 0, end: 1 }))?.cancel();
  }

  /** False if R2 does not have the pack whole; a StoreError if R2 fails. */
  async copyNear(scope: StoreScope, pack: Pack): Promise<boolean> {
    const body = await this.#get(scope, this.#copies, pack);
    if (!body) return false;
    const stored = await this.#near.put(scope, pack.key, body, DAY_SECONDS, { 'content-length': String(pack.bytes) });
    if (stored) this.#seenNearAt.set(pack.key, Date.now());
    return true;
  }

  async #get(scope: StoreScope, guard: StoreGuard, pack: Pack, options?: R2GetOptions) {
    const askedAt = Date.now();
    const object = await guard.call(scope.calls, () => this.#bucket.get(pack.key, options));
    const delayMs = Date.now() - askedAt;
    this.r2DelayMs = (this.r2DelayMs ?? delayMs) * (1 - NEW_SAMPLE_WEIGHT) + delayMs * NEW_SAMPLE_WEIGHT;
    if (object?.size === pack.bytes) return object.body;
    object?.body.cancel().catch(() => {});
    return undefined;
  }
}
