import { CHUNK_BYTES, type Chunks, gather } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import { Lru } from '../common/lru.ts';
import { KiB, MiB } from '../common/units.ts';
import type { Pack } from './manifest.ts';
import type { StoreScope } from './near-cache.ts';
import type { Packs } from './packs.ts';

const MEMORY_BYTES = 16 * MiB;
const PAGE_BYTES = 512 * KiB;
/** A page is hot if it is read twice in this time, and is let go if it goes unread for as long. */
const HOT_MS = 60_000;
const REMEMBERED_READS = 2000;
/** Of one read, so that a download does not push the seek points out. */
const PAGES_A_READ = 2;
const MAX_LOADS = 4;
/** A load whose request was cancelled never reports back, so its place is taken back after this. */
const LOAD_EXPIRY_MS = 30_000;

const pageOf = (offset: number) => Math.floor(offset / PAGE_BYTES);
const nameOf = ({ key }: Pack, page: number) => `${page} ${key}`;

/** The stretches of packs that viewers keep asking for, in this isolate's memory. Offsets count from a pack's start. */
export class HotPages {
  readonly #packs: Packs;
  readonly #pages = new Lru<string, { readonly bytes: Uint8Array; usedAt: number }>(MEMORY_BYTES);
  readonly #readAt = new Lru<string, number>(REMEMBERED_READS);
  readonly #loads = new Map<string, number>();

  constructor(packs: Packs) {
    this.#packs = packs;
  }

  /** As much of the part's start as one page has. The view must not be held for long: it pins the page. */
  view(pack: Pack, { start, end }: Extent): Uint8Array | undefined {
    const page = pageOf(start);
    const held = this.#pages.get(nameOf(pack, page));
    if (held) held.usedAt = Date.now();
    return held?.bytes.subarray(start - page * PAGE_BYTES, end - page * PAGE_BYTES);
  }

  /** How many of the part's first bytes are in memory. */
  lengthOf(pack: Pack, { start, end }: Extent): number {
    let reached = start;
    while (reached < end && this.#pages.get(nameOf(pack, pageOf(reached))))
      reached = (pageOf(reached) + 1) * PAGE_BYTES;
    return Math.min(end, reached) - start;
  }

  /** Copies chunk by chunk, so that a slow viewer pins nothing. Ends early if a page is dropped meanwhile. */
  chunks(pack: Pack, part: Extent): Chunks {
    let { start } = part;
    return {
      read: async (most = CHUNK_BYTES) => {
        const end = Math.min(part.end, start + Math.min(most, CHUNK_BYTES));
        const chunk = start < end ? this.view(pack, { start, end })?.slice() : undefined;
        start += chunk?.length ?? 0;
        return chunk;
      },
      cancel() {},
    };
  }

  /** Notes that a reply begins with this part, and loads its pages behind the reply if they have become hot. */
  noteRead(scope: StoreScope, pack: Pack, { start, end }: Extent): void {
    const now = Date.now();
    for (const [name, since] of this.#loads) if (now - since > LOAD_EXPIRY_MS) this.#loads.delete(name);
    for (let page = pageOf(start); page <= Math.min(pageOf(end - 1), pageOf(start) + PAGES_A_READ - 1); page++) {
      // Neighbouring prefixes share a page, and a read of each does not make it hot.
      const read = `${start} ${nameOf(pack, page)}`;
      const isHot = now - (this.#readAt.get(read) ?? 0) < HOT_MS;
      this.#readAt.set(read, now);
      if (isHot) scope.background(this.#load(scope, pack, page));
    }
  }

  async #load(scope: StoreScope, pack: Pack, page: number): Promise<void> {
    const name = nameOf(pack, page);
    if (this.#pages.get(name) || this.#loads.has(name) || this.#loads.size >= MAX_LOADS || scope.calls.nearLimit)
      return;
    const part = { start: page * PAGE_BYTES, end: Math.min(pack.bytes, (page + 1) * PAGE_BYTES) };
    this.#loads.set(name, Date.now());
    try {
      const chunks = (await this.#packs.fromNear(scope, pack, part)) ?? (await this.#packs.fromR2(scope, pack, part));
      if (!chunks) return;
      const bytes = await gather(chunks, part.end - part.start);
      this.#pages.dropOldestWhile(({ usedAt }) => Date.now() - usedAt > HOT_MS);
      this.#pages.set(name, { bytes, usedAt: Date.now() }, bytes.length);
    } catch {
      // The reply that reads the same pack names the fault.
    } finally {
      this.#loads.delete(name);
    }
  }
}
