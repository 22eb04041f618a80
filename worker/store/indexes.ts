import type { Scope } from '../common/calls.ts';
import { Lru } from '../common/lru.ts';
import { MiB } from '../common/units.ts';
import { Layout, type SegmentSize } from '../layout/layout.ts';
import { type IndexRecord, indexKey } from './manifest.ts';
import type { StoreGuard } from './store-guard.ts';

const MEMORY_BYTES = 8 * MiB;
const KV_CACHE_SECONDS = 60;

export interface Indexed {
  readonly layout: Layout;
  readonly unindexed: string | undefined;
}

/** Laid-out indexes by version, within a bound on memory. */
export class LayoutMemory {
  readonly #segmentSize: SegmentSize;
  readonly #held: Lru<string, Indexed>;

  constructor(segmentSize: SegmentSize, bytes = MEMORY_BYTES) {
    this.#segmentSize = segmentSize;
    this.#held = new Lru(bytes);
  }

  get(version: string): Indexed | undefined {
    return this.#held.get(version);
  }

  remember(version: string, { index, unindexed }: IndexRecord): Indexed {
    const indexed = { layout: new Layout(index, this.#segmentSize), unindexed };
    this.#held.set(version, indexed, 1000 + index.times.length * 16 * (1 + index.lanes.length));
    return indexed;
  }
}

/** Reads indexes from KV, through this isolate's memory. */
export class Indexes extends LayoutMemory {
  readonly #kv: KVNamespace;
  readonly #guard: StoreGuard;

  constructor(kv: KVNamespace, guard: StoreGuard, segmentSize: SegmentSize) {
    super(segmentSize);
    this.#kv = kv;
    this.#guard = guard;
  }

  /** Undefined if KV fails or does not have it yet. */
  async find(scope: Scope, version: string): Promise<Indexed | undefined> {
    const held = this.get(version);
    if (held) return held;
    const read = () => this.#kv.get<IndexRecord>(indexKey(version), { type: 'json', cacheTtl: KV_CACHE_SECONDS });
    const record = await this.#guard.call(scope.calls, read).catch(() => null);
    return record ? this.remember(version, record) : undefined;
  }
}
