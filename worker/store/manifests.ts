import type { Scope } from '../common/calls.ts';
import { Lru } from '../common/lru.ts';
import { MiB } from '../common/units.ts';
import { type Manifest, manifestKey, STORAGE_FORMAT, videoVersion } from './manifest.ts';
import type { StoreGuard } from './store-guard.ts';

/** A copy younger than this is used as it is. */
const FRESH_MS = 1000;
/** An older one, up to this, is used while KV is read behind the reply. */
const USABLE_MS = 60_000;
/** The least that KV allows. It caches absence for as long. */
const KV_CACHE_SECONDS = 30;
const MEMORY_BYTES = 6 * MiB;
const RETIRED_VERSIONS = 20_000;

interface Copy {
  readonly manifest: Manifest | undefined;
  readAt: number;
}

function isManifest(value: unknown, key: string): value is Manifest {
  const manifest = value as Partial<Manifest> | null;
  return manifest?.format === STORAGE_FORMAT && manifest.key === key && Array.isArray(manifest.pieces);
}

/** Reads manifests from KV, through this isolate's memory. */
export class Manifests {
  readonly #kv: KVNamespace;
  readonly #guard: StoreGuard;
  readonly #onRetiredFound: (scope: Scope, manifest: Manifest) => void;
  readonly #copies = new Lru<string, Copy>(MEMORY_BYTES);
  readonly #retired = new Lru<string, true>(RETIRED_VERSIONS);
  #doubtedAt = 0;

  /** `onRetiredFound` hears of a version that KV still lists although it is known to be gone. */
  constructor(kv: KVNamespace, guard: StoreGuard, onRetiredFound: (scope: Scope, manifest: Manifest) => void) {
    this.#kv = kv;
    this.#guard = guard;
    this.#onRetiredFound = onRetiredFound;
  }

  /** Throws a StoreError only if KV fails and memory has nothing to go on. */
  async find(scope: Scope, key: string): Promise<Manifest | undefined> {
    const copy = this.#copies.get(key);
    const known = this.#unlessRetired(copy?.manifest);
    const age = Date.now() - (copy?.readAt ?? 0);
    if (copy && age < FRESH_MS && (known || copy.readAt > this.#doubtedAt)) return known;
    if (!copy || !known) return this.#read(scope, key);

    const reading = this.#read(scope, key).catch(() => known);
    if (age >= USABLE_MS) return reading;
    copy.readAt = Date.now();
    scope.background(reading);
    return known;
  }

  /** Takes a manifest straight from the Ledger, which may be a minute ahead of KV. */
  remember(manifest: Manifest): void {
    this.#hold(manifest.key, manifest);
  }

  /** From now on this isolate acts as if the version had never been cached. */
  retire(version: string): void {
    this.#retired.set(version, true);
  }

  isRetired(version: string): boolean {
    return (this.#retired.get(version) ?? this.#retired.get(videoVersion(version))) !== undefined;
  }

  /** Has KV asked again for the files that were lately found absent: a title's have just been written. */
  doubtAbsences(): void {
    this.#doubtedAt = Date.now();
  }

  async #read(scope: Scope, key: string): Promise<Manifest | undefined> {
    const name = await manifestKey(key);
    const value = await this.#guard.call(scope.calls, () =>
      this.#kv.get(name, { type: 'json', cacheTtl: KV_CACHE_SECONDS }),
    );
    const listed = isManifest(value, key) ? value : undefined;
    if (listed && !this.#unlessRetired(listed)) this.#onRetiredFound(scope, listed);
    return this.#hold(key, listed);
  }

  #hold(key: string, found: Manifest | undefined): Manifest | undefined {
    const held = this.#unlessRetired(this.#copies.get(key)?.manifest);
    // KV may lag behind a manifest that was written within the last minute, even to the point of not having it.
    const heldIsNewer = held && held.revision > (found?.revision ?? Date.now() - USABLE_MS);
    const manifest = heldIsNewer ? held : this.#unlessRetired(found);
    const weight = 200 + 2 * key.length + (manifest ? 1500 + 50 * manifest.pieces.length : 0);
    this.#copies.set(key, { manifest, readAt: Date.now() }, weight);
    return manifest;
  }

  #unlessRetired(manifest: Manifest | undefined): Manifest | undefined {
    return manifest && !this.isRetired(manifest.version) ? manifest : undefined;
  }
}
