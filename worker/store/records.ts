import type { IndexRecord } from './manifest.ts';
import { indexKey } from './names.ts';
import { DAY_SECONDS, type NearCache, type StoreScope } from './near-cache.ts';
import { StoreGuard } from './store-guard.ts';

/** The least that KV allows. It caches absence for as long. */
const KV_OPTIONS = { type: 'json', cacheTtl: 30 } as const;

/** The JSON that the Ledger publishes in KV, and this location's copies of it. */
export class Records {
  readonly near: NearCache;
  readonly #kv: KVNamespace;
  readonly #guard: StoreGuard;

  constructor(kv: KVNamespace, near: NearCache, timeoutSeconds: number) {
    this.near = near;
    this.#kv = kv;
    this.#guard = new StoreGuard('kv', timeoutSeconds);
  }

  /** Throws a StoreError. */
  fromKv<T>(scope: StoreScope, name: string): Promise<T | null> {
    scope.onFar?.();
    return this.#guard.call(scope.calls, () => this.#kv.get<T>(name, KV_OPTIONS));
  }

  /** Those of the values that exist, in one call. Throws a StoreError. */
  async severalFromKv<T>(scope: StoreScope, names: string[]): Promise<T[]> {
    scope.onFar?.();
    const values = await this.#guard.call(scope.calls, () => this.#kv.get<T>(names, KV_OPTIONS));
    return [...values.values()].filter((value) => value !== null);
  }

  /** Undefined if KV fails or does not have it yet. An index never changes, so any copy will do. */
  async index(scope: StoreScope, version: string): Promise<IndexRecord | undefined> {
    const copy = await this.near.read<IndexRecord>(scope, indexKey(version));
    if (copy) return copy;
    const record = await this.fromKv<IndexRecord>(scope, indexKey(version)).catch(() => null);
    if (record) this.shareIndex(scope, version, record);
    return record ?? undefined;
  }

  shareIndex(scope: StoreScope, version: string, record: IndexRecord): void {
    scope.background(this.near.write(scope, indexKey(version), record, DAY_SECONDS));
  }
}
