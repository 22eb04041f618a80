import type { ByteSourceName } from '../common/admin-api.ts';
import type { Scope } from '../common/calls.ts';
import { CHUNK_BYTES, type Chunks, streamChunks } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import { Lru } from '../common/lru.ts';
import { MiB } from '../common/units.ts';
import { pieceKey } from './manifest.ts';
import { StoreGuard } from './store-guard.ts';

const MEMORY_BYTES = 32 * MiB;
/** Nothing tells an isolate of an eviction, so a piece that goes unread this long is let go. */
const IDLE_MS = 60_000;
/** Pieces being loaded whole at once. Past this they are streamed, so that a crowd cannot fill the isolate. */
const MAX_LOADS = 8;
/** A load whose request was cancelled never reports back, so its place is taken back after this. */
const LOAD_EXPIRY_MS = 30_000;
const CACHE_NAME = 'snapseek-pieces';
/** Pieces never change, but one that was purged should not linger in a data centre for ever. */
const CACHE_CONTROL = 'public, max-age=86400';

/** Bytes on their way from one source. They may end early; the reader then goes on from another. */
export interface Supply {
  readonly source: ByteSourceName;
  readonly chunks: Chunks;
}

export interface PieceRead {
  readonly version: string;
  readonly piece: Extent;
  /** The part wanted, as offsets in the file. */
  readonly part: Extent;
  /** The Worker's own site, under which the Cache API needs its keys. */
  readonly site: string;
  /** Whether the piece deserves a place in memory and the Cache API. */
  readonly promote: boolean;
}

/** Reads pieces from this isolate's memory, then the Cache API, then R2. */
export class Pieces {
  readonly #bucket: R2Bucket;
  readonly #r2: StoreGuard;
  readonly #cacheApi: StoreGuard;
  readonly #memory = new Lru<string, { readonly bytes: Uint8Array; usedAt: number }>(MEMORY_BYTES);
  readonly #loads = new Map<string, number>();

  constructor(bucket: R2Bucket, timeoutSeconds: number) {
    this.#bucket = bucket;
    this.#r2 = new StoreGuard('r2', timeoutSeconds);
    this.#cacheApi = new StoreGuard('cache', timeoutSeconds);
  }

  /** The part, if its piece is in memory. The view must not be held for long: it pins the whole piece. */
  inMemory(version: string, piece: Extent, part: Extent): Uint8Array | undefined {
    const held = this.#memory.get(pieceKey(version, piece));
    if (held) held.usedAt = Date.now();
    return held?.bytes.subarray(part.start - piece.start, part.end - piece.start);
  }

  /** Undefined if R2 does not have the piece whole; a StoreError if R2 fails. */
  async open(scope: Scope, read: PieceRead): Promise<Supply | undefined> {
    const key = pieceKey(read.version, read.piece);
    if (this.inMemory(read.version, read.piece, read.part)) return { source: 'memory', chunks: this.#fromMemory(read) };
    if (!read.promote || !this.#beginLoad(key)) return this.#stream(scope, key, read);
    try {
      const source = await this.#load(scope, key, read);
      return source && { source, chunks: this.#fromMemory(read) };
    } finally {
      this.#loads.delete(key);
    }
  }

  /** Copies chunk by chunk, so that a slow viewer pins nothing. Ends early if the piece is dropped meanwhile. */
  #fromMemory({ version, piece, part }: PieceRead): Chunks {
    let start = part.start;
    return {
      read: async (most = CHUNK_BYTES) => {
        const end = Math.min(part.end, start + Math.min(most, CHUNK_BYTES));
        const chunk = start < end ? this.inMemory(version, piece, { start, end })?.slice() : undefined;
        start = end;
        return chunk;
      },
      cancel() {},
    };
  }

  #beginLoad(key: string): boolean {
    for (const [loading, since] of this.#loads) if (Date.now() - since > LOAD_EXPIRY_MS) this.#loads.delete(loading);
    if (this.#loads.has(key) || this.#loads.size >= MAX_LOADS) return false;
    this.#loads.set(key, Date.now());
    return true;
  }

  async #load(scope: Scope, key: string, { piece, site }: PieceRead): Promise<'cache' | 'r2' | undefined> {
    const length = piece.end - piece.start;
    const url = `${site}/_/piece/${key}`;
    const fromCache = async () => (await (await caches.open(CACHE_NAME)).match(url))?.arrayBuffer();
    const cached = await this.#cacheApi.call(scope.calls, fromCache).catch(() => undefined);
    const isCached = cached?.byteLength === length;
    const bytes = isCached
      ? cached
      : await this.#r2.call(scope.calls, async () => (await this.#bucket.get(key))?.arrayBuffer());
    if (bytes?.byteLength !== length) return undefined;

    this.#memory.dropOldestWhile(({ usedAt }) => Date.now() - usedAt > IDLE_MS);
    this.#memory.set(key, { bytes: new Uint8Array(bytes), usedAt: Date.now() }, length);
    if (isCached) return 'cache';
    const toCache = async () =>
      (await caches.open(CACHE_NAME)).put(url, new Response(bytes, { headers: { 'cache-control': CACHE_CONTROL } }));
    scope.background(this.#cacheApi.call(scope.calls, toCache).catch(() => {}));
    return 'r2';
  }

  async #stream(scope: Scope, key: string, { piece, part }: PieceRead): Promise<Supply | undefined> {
    const range = { offset: part.start - piece.start, length: part.end - part.start };
    const object = await this.#r2.call(scope.calls, () => this.#bucket.get(key, { range }));
    if (!object) return undefined;
    const chunks = streamChunks(object.body, range.length, this.#r2.timeoutMs);
    if (object.size === piece.end - piece.start) return { source: 'r2', chunks };
    chunks.cancel();
    return undefined;
  }
}
