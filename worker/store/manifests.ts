import { Lru } from '../common/lru.ts';
import { MiB } from '../common/units.ts';
import { type Manifest, readManifest } from './manifest.ts';
import { manifestKey, shardOfVersion, videoVersion } from './names.ts';
import { DAY_SECONDS, type StoreScope } from './near-cache.ts';
import type { Records } from './records.ts';

/** How often an isolate looks whether another in its location has learned more. */
const LOOK_NEAR_MS = 1000;
/** Word from KV or the Ledger that is older than this is renewed behind a reply. */
const FRESH_MS = 30_000;
/** Past this it is used only while its Ledger says that it has dropped nothing. That bounds how long a purge takes. */
const USABLE_MS = 60_000;
/** KV may take this long to show a write. */
export const KV_LAG_MS = 120_000;
const MEMORY_BYTES = 10 * MiB;
const RETIRED_VERSIONS = 10_000;

/** What is known of one key. A location shares it through the Cache API. */
interface Word {
  readonly manifest?: Manifest | undefined;
  /** When KV or the Ledger last said so. */
  readonly heardAt: number;
  /** A version that is gone, though KV may still show it. */
  readonly retired?: string | undefined;
}

interface Copy extends Word {
  lookedAt: number;
  readonly sharedAt: number;
}

function weigh(key: string, manifest: Manifest | undefined): number {
  const files = Object.keys(manifest?.contents?.files ?? {}).length;
  const lists = manifest ? 1500 + 70 * manifest.pieces.length + 120 * manifest.packs.length + 700 * files : 0;
  return Math.min(MEMORY_BYTES, 200 + 2 * key.length + lists);
}

/** Finds manifests: in this isolate's memory, then in its location's Cache API, then in KV. */
export class Manifests {
  readonly #records: Records;
  readonly #onRetiredFound: (scope: StoreScope, manifest: Manifest) => void;
  readonly #copies = new Lru<string, Copy>(MEMORY_BYTES);
  readonly #retired = new Lru<string, true>(RETIRED_VERSIONS);
  /** By shard: when its Ledger last dropped a video, and when it said so. */
  readonly #drops = new Map<number, { readonly droppedAt: number; readonly heardAt: number }>();

  /** `onRetiredFound` hears of a version that KV still lists although it is known to be gone. */
  constructor(records: Records, onRetiredFound: (scope: StoreScope, manifest: Manifest) => void) {
    this.#records = records;
    this.#onRetiredFound = onRetiredFound;
  }

  /** What this isolate has, if it may still be used. */
  inMemory(key: string): Manifest | undefined {
    const copy = this.#copies.get(key);
    return copy && this.#isUsable(copy) ? this.#unlessRetired(copy.manifest) : undefined;
  }

  /** Whether what this isolate has may be far behind on which bytes are kept. */
  isOld(key: string): boolean {
    return Date.now() - (this.#copies.get(key)?.heardAt ?? 0) >= USABLE_MS;
  }

  /** A Ledger has just said when it last dropped a video, which vouches for all its manifests that were heard of later. */
  noteLastDrop(shard: number, droppedAt: number): void {
    // Answers may arrive out of order.
    const latest = Math.max(droppedAt, this.#drops.get(shard)?.droppedAt ?? 0);
    this.#drops.set(shard, { droppedAt: latest, heardAt: Date.now() });
  }

  /** Throws a StoreError only if KV fails and nothing near has an answer. */
  async find(scope: StoreScope, key: string): Promise<Manifest | undefined> {
    const copy = this.#copies.get(key);
    const usable = this.inMemory(key);
    const lookedLately = copy && Date.now() - copy.lookedAt < LOOK_NEAR_MS;
    if (lookedLately && (usable || !this.#unlessRetired(copy.manifest))) return usable;
    if (!copy || !usable) return this.#read(scope, key, (known) => this.#isUsable(known));
    copy.lookedAt = Date.now();
    const isFresh = ({ heardAt }: Word) => Date.now() - heardAt < FRESH_MS;
    scope.background(this.#read({ ...scope, onFar() {} }, key, isFresh).catch(() => {}));
    return usable;
  }

  /** Takes a manifest straight from the Ledger, which may be well ahead of KV, and shares it with the location. */
  remember(scope: StoreScope, manifest: Manifest): void {
    const known = this.#copies.get(manifest.key);
    const isNews = known?.manifest?.revision !== manifest.revision || Date.now() - known.sharedAt > FRESH_MS / 2;
    this.#take(manifest.key, { manifest, heardAt: Date.now() });
    if (isNews) scope.background(this.#share(scope, manifest.key));
  }

  /** From now on this isolate acts as if the version had never been cached. */
  retire(version: string): void {
    this.#retired.set(version, true);
  }

  /** The same for the whole location. `key` is the video's. */
  async retireNear(scope: StoreScope, key: string, version: string): Promise<void> {
    this.retire(version);
    this.#take(key, { heardAt: this.#copies.get(key)?.heardAt ?? 0, retired: version });
    await this.#share(scope, key);
  }

  isRetired(version: string): boolean {
    return (this.#retired.get(version) ?? this.#retired.get(videoVersion(version))) !== undefined;
  }

  #isUsable({ manifest, heardAt }: Word): boolean {
    if (Date.now() - heardAt < USABLE_MS) return true;
    const drop = manifest && this.#drops.get(shardOfVersion(manifest.version));
    return drop !== undefined && Date.now() - drop.heardAt < USABLE_MS && drop.droppedAt < heardAt - KV_LAG_MS;
  }

  async #read(scope: StoreScope, key: string, willDo: (known: Word) => boolean): Promise<Manifest | undefined> {
    const name = await manifestKey(key);
    const near = await this.#records.near.read<Word>(scope, name);
    if (near?.retired) this.retire(near.retired);
    const own = this.#copies.get(key);
    // The location keeps its word for a day, and KV may have told this isolate since that the video is gone.
    const known = near && near.heardAt >= (own?.heardAt ?? 0) - KV_LAG_MS ? this.#take(key, near) : own;
    const held = this.#unlessRetired(known?.manifest);
    if (known && held && willDo(known)) return held;

    const listed = readManifest(await this.#records.fromKv(scope, name), key);
    if (listed && !this.#unlessRetired(listed)) this.#onRetiredFound(scope, listed);
    const { manifest } = this.#take(key, { manifest: listed, heardAt: Date.now() });
    if (manifest) scope.background(this.#share(scope, key));
    return manifest;
  }

  /** Of two manifests the later revision wins, whoever brings it. */
  #take(key: string, word: Word): Copy {
    const known = this.#copies.get(key);
    const [held, found] = [this.#unlessRetired(known?.manifest), this.#unlessRetired(word.manifest)];
    // KV may lag behind a new manifest even to the point of not having it.
    const heldIsNewer = held && held.revision >= (found?.revision ?? word.heardAt - KV_LAG_MS);
    const manifest = heldIsNewer ? held : found;
    const copy = {
      manifest,
      heardAt: Math.max(word.heardAt, known?.heardAt ?? 0),
      retired: word.retired ?? known?.retired,
      lookedAt: Date.now(),
      sharedAt: known?.sharedAt ?? 0,
    };
    this.#copies.set(key, copy, weigh(key, manifest));
    return copy;
  }

  async #share(scope: StoreScope, key: string): Promise<void> {
    const copy = this.#copies.get(key);
    if (!copy) return;
    this.#copies.set(key, { ...copy, sharedAt: Date.now() }, weigh(key, copy.manifest));
    const { manifest, heardAt, retired } = copy;
    await this.#records.near.write(scope, await manifestKey(key), { manifest, heardAt, retired }, DAY_SECONDS);
  }

  #unlessRetired(manifest: Manifest | undefined): Manifest | undefined {
    return manifest && !this.isRetired(manifest.version) ? manifest : undefined;
  }
}
