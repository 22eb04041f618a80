import { type Extent, type Extents, intersect, totalBytes, union } from '../../worker/common/extent.ts';
import type { StoredPack } from '../../worker/ledger/holdings.ts';
import type { Entry, NearCache } from './near-cache.ts';
import type { Listener } from './reporter.ts';
import { bytesIn, type StoredVideo } from './stored-video.ts';
import { BLOCK_BYTES, MANIFEST_AGE, MAP, PREFETCH } from './worker-constants.ts';
import type { World } from './world.ts';

/** Bytes a second of one copy from R2 to a location. Our guess. */
const COPY_RATE = 50e6;

interface PackCopy extends Entry {
  readonly readyAt: number;
}

interface Block extends Entry {
  extents: Extents;
}

/** What one location has of one video: copies of its packs of prefixes, and blocks of the bytes that have passed. */
export class LocalVideo {
  readonly stored: StoredVideo;
  /** When KV or the Ledger last confirmed the manifest. */
  heardAt = Number.NEGATIVE_INFINITY;
  /** When the packs that are being copied will all be near. */
  broughtAt = Number.NEGATIVE_INFINITY;
  #foundOldAt = Number.NEGATIVE_INFINITY;
  readonly #world: World;
  readonly #location: Listener;
  readonly #cache: NearCache;
  /** By their place in the file. */
  readonly #blocks: (Block | undefined)[] = [];
  readonly #copies = new Map<StoredPack, PackCopy>();
  readonly #triedAt = new WeakMap<StoredPack, number>();
  /** The packs when they were last all found near, and when that was. */
  #looked: { readonly packs: readonly StoredPack[]; readonly at: number } | undefined;

  constructor(world: World, location: Listener, cache: NearCache, stored: StoredVideo) {
    this.#location = location;
    this.#world = world;
    this.#cache = cache;
    this.stored = stored;
  }

  /** Finds the manifest for a request, and says how long that takes. */
  lookUp(): number {
    const { now, tally } = this.#world;
    const age = now - this.heardAt;
    if (age < MANIFEST_AGE.fresh) return 0;
    if (age >= MANIFEST_AGE.usable && Number.isFinite(age)) this.#foundOldAt = now;
    this.heardAt = now;
    tally.kvReads++;
    const isVouchedFor = Number.isFinite(age) && now - this.#location.heardAt < MANIFEST_AGE.usable;
    return age < MANIFEST_AGE.usable || isVouchedFor ? 0 : this.#world.farCall();
  }

  /** Whether a request has only just found the manifest old, so that a map asks the Ledger for it. */
  get wasOld(): boolean {
    return this.#world.now - this.#foundOldAt < MAP.patience;
  }

  /** The bytes of a window that are in blocks. */
  passedIn(window: Extent): Extents {
    const extents: Extent[] = [];
    for (let at = Math.floor(window.start / BLOCK_BYTES); at * BLOCK_BYTES < window.end; at++) {
      const block = this.#blocks[at];
      if (block) extents.push(...block.extents);
    }
    return extents.length > 0 ? intersect(union([], extents), [window]) : extents;
  }

  /** The bytes of the row of blocks that begins at `offset`. */
  passedFrom(offset: number): Extents {
    let end = Math.floor(offset / BLOCK_BYTES) + 1;
    while (this.#blocks[end]) end++;
    return this.passedIn({ start: offset, end: end * BLOCK_BYTES });
  }

  /** The bytes of a window that are near, and perhaps a few around it. */
  nearIn(window: Extent): Extents {
    const inPacks = this.stored.piecesIn(window).filter(({ pack }) => pack.prefixes && this.#isNear(pack));
    return union(this.passedIn(window), inPacks);
  }

  /** The bytes of the packs that are near. Only these go in a map, as nothing lists a location's blocks. */
  nearPacks(): Extents {
    const { prefixPacks } = this.stored;
    const near = prefixPacks.filter((pack) => this.#isNear(pack));
    return near.length === prefixPacks.length ? this.stored.prefixes : bytesIn(near);
  }

  /** Whether packs are on their way, or yet to be asked for. */
  get isBringing(): boolean {
    return this.#world.now < this.broughtAt || this.#prefixPacks().some((pack) => this.#isToBring(pack));
  }

  /** Copies packs of prefixes from R2. `first` brings only the first few, unless those are near already. */
  bring(portion: 'first' | 'all'): void {
    const { now, tally } = this.#world;
    const wanted = this.#prefixPacks();
    if (now < this.broughtAt) return;
    if (this.#looked?.packs === wanted && now - this.#looked.at < PREFETCH.lookAgain) return;
    for (const pack of wanted) this.#touch(this.#copies.get(pack));
    if (wanted.every((pack) => this.#copies.has(pack))) {
      this.#looked = { packs: wanted, at: now };
      return;
    }

    let bytes = 0;
    const first = wanted.filter((pack) => {
      bytes += pack.bytes;
      return bytes <= PREFETCH.firstBytes && this.#isToBring(pack);
    });
    const missing = portion === 'first' && first.length > 0 ? first : wanted.filter((pack) => this.#isToBring(pack));
    const freeAt: number[] = [];
    for (const [at, pack] of missing.entries()) {
      const connection = at % PREFETCH.atOnce;
      const readyAt = (freeAt[connection] ?? now) + this.#world.farCall() + pack.bytes / COPY_RATE;
      const copy = {
        bytes: pack.bytes,
        older: undefined,
        newer: undefined,
        evicted: () => void this.#copies.delete(pack),
        readyAt,
      };
      freeAt[connection] = readyAt;
      this.broughtAt = Math.max(this.broughtAt, readyAt);
      this.#triedAt.set(pack, now);
      this.#copies.set(pack, copy);
      this.#cache.use(copy);
      tally.r2Reads++;
    }
  }

  /** An extent has been read, and its `far` parts are kept near. */
  pass(extent: Extent, far: Extents): void {
    if (this.#cache.capacity === 0) return;
    for (let at = Math.floor(extent.start / BLOCK_BYTES); at * BLOCK_BYTES < extent.end; at++) {
      const added = intersect(far, [{ start: at * BLOCK_BYTES, end: (at + 1) * BLOCK_BYTES }]);
      const block = this.#blocks[at] ?? (added.length > 0 ? this.#newBlock(at) : undefined);
      if (!block) continue;
      block.extents = block.extents.length > 0 ? union(block.extents, added) : added;
      this.#cache.use(block, totalBytes(block.extents));
    }
  }

  #newBlock(at: number): Block {
    const evicted = () => {
      this.#blocks[at] = undefined;
    };
    this.#blocks[at] = { bytes: 0, older: undefined, newer: undefined, evicted, extents: [] };
    return this.#blocks[at];
  }

  #touch(entry: Entry | undefined): void {
    if (entry) this.#cache.use(entry);
  }

  /** Where the Cache API keeps nothing, reading R2 would be waste. */
  #prefixPacks(): readonly StoredPack[] {
    return this.#cache.capacity > 0 ? this.stored.prefixPacks : [];
  }

  #isNear(pack: StoredPack): boolean {
    const copy = this.#copies.get(pack);
    return copy !== undefined && copy.readyAt <= this.#world.now;
  }

  #isToBring(pack: StoredPack): boolean {
    if (this.#copies.has(pack)) return false;
    return this.#world.now - (this.#triedAt.get(pack) ?? Number.NEGATIVE_INFINITY) > PREFETCH.bringAgain;
  }
}
