import { createLog, type Log } from '../common/log.ts';
import { Lru } from '../common/lru.ts';
import { importSigningKey } from '../common/signature.ts';
import { MiB } from '../common/units.ts';
import { configurationOf } from '../configuration.ts';
import { Viewers } from '../layout/viewers.ts';
import type { LedgerBinding } from '../ledger/stub.ts';
import { OriginPool } from '../origin/pool.ts';
import type { Settings } from '../settings.ts';
import type { StoreBindings } from '../store/bindings.ts';
import { Blocks } from '../store/blocks.ts';
import { HotPages } from '../store/hot-pages.ts';
import { LayoutMemory } from '../store/indexes.ts';
import { Manifests } from '../store/manifests.ts';
import { NearCache } from '../store/near-cache.ts';
import { Packs } from '../store/packs.ts';
import { Records } from '../store/records.ts';
import { Audience } from './audience.ts';
import { BufferPool } from './buffer-pool.ts';
import { Grants } from './grants.ts';
import { HintAllowances } from './hint-allowances.ts';
import { Prefetcher } from './prefetcher.ts';
import { Reporter } from './reporter.ts';
import { Sampler } from './sampler.ts';
import { SharedReads } from './shared-reads.ts';

const REMEMBERED_CHECKS = 10_000;
const REMEMBERED_FOLDERS = 1000;
const CAPTURE_BYTES = 24 * MiB;

export interface EdgeBindings extends StoreBindings, LedgerBinding {
  /** Optional: gets one point for each media reply. */
  readonly ANALYTICS?: AnalyticsEngineDataset;
}

/** What one isolate keeps between requests for plain files. Every part is bounded, and holds no stream or reply of any request. */
export class Edge {
  readonly env: EdgeBindings;
  readonly settings: Settings;
  readonly log: Log;
  readonly reporter: Reporter;
  readonly sampler: Sampler;
  readonly pool: OriginPool;
  readonly manifests: Manifests;
  readonly records: Records;
  readonly layouts: LayoutMemory;
  readonly packs: Packs;
  readonly hotPages: HotPages;
  readonly blocks: Blocks;
  readonly prefetcher: Prefetcher;
  /** For the blocks that replies are keeping as they pass. */
  readonly buffers = new BufferPool(CAPTURE_BYTES);
  readonly viewers = new Viewers();
  readonly audience = new Audience();
  readonly grants = new Grants();
  readonly hints = new HintAllowances();
  readonly sharedReads = new SharedReads();
  /** By folder: when a file in it last needed the viewer's own headers. */
  readonly personalFolders = new Lru<string, number>(REMEMBERED_FOLDERS);
  /** When this isolate last began, and last passed, a check with the origin, by version. */
  readonly checks = new Lru<string, { begunAt: number; passedAt: number }>(REMEMBERED_CHECKS);
  /** By key: when a reply with no manifest saw the file change. What the Ledger cached behind it may be the old one. */
  readonly changes = new Lru<string, number>(REMEMBERED_CHECKS);
  /** By key: when the Ledger was last told that the file is not cached. */
  readonly toldNotCached = new Lru<string, number>(REMEMBERED_FOLDERS);
  #signingKeys: CryptoKey[] | undefined;

  /** Throws a SettingsError. */
  constructor(env: EdgeBindings) {
    const settings = configurationOf(env);
    const near = new NearCache(settings.STORAGE_TIMEOUT);
    this.env = env;
    this.settings = settings;
    this.log = createLog(settings.LOG_LEVEL);
    this.pool = new OriginPool({ settings, log: this.log, traffic: () => this.reporter.traffic }, env);
    this.records = new Records(env.MANIFESTS, near, settings.STORAGE_TIMEOUT);
    this.manifests = new Manifests(this.records, (scope, { key, version }) =>
      this.reporter.add(scope, { type: 'changed', key, version }),
    );
    this.reporter = new Reporter(env, settings.LEDGER_SHARDS, this.manifests, this.log, (scope, manifest) =>
      this.prefetcher.follow(scope, manifest),
    );
    this.layouts = new LayoutMemory(settings.SEGMENT_SIZE);
    this.packs = new Packs(env.PIECES, near, settings.STORAGE_TIMEOUT);
    this.hotPages = new HotPages(this.packs);
    this.blocks = new Blocks(near);
    this.sampler = new Sampler(env, settings, this.log);
    this.prefetcher = new Prefetcher({ near, packs: this.packs, reporter: this.reporter, log: this.log });
  }

  async signingKeys(): Promise<CryptoKey[]> {
    this.#signingKeys ??= await Promise.all((this.settings.SIGNING_KEY ?? []).map(importSigningKey));
    return this.#signingKeys;
  }
}
