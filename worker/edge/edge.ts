import { createLog, type Log } from '../common/log.ts';
import { Lru } from '../common/lru.ts';
import { importSigningKey } from '../common/signature.ts';
import { configurationOf } from '../configuration.ts';
import { Viewers } from '../layout/viewers.ts';
import type { LedgerBinding } from '../ledger/stub.ts';
import { OriginPool } from '../origin/pool.ts';
import type { Settings } from '../settings.ts';
import type { StoreBindings } from '../store/bindings.ts';
import { Indexes } from '../store/indexes.ts';
import { Manifests } from '../store/manifests.ts';
import { Pieces } from '../store/pieces.ts';
import { StoreGuard } from '../store/store-guard.ts';
import { Reporter } from './reporter.ts';
import { SharedStarts } from './shared-starts.ts';

const REMEMBERED_CHECKS = 10_000;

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
  readonly pool: OriginPool;
  readonly manifests: Manifests;
  readonly indexes: Indexes;
  readonly pieces: Pieces;
  readonly viewers = new Viewers();
  readonly starts = new SharedStarts();
  /** When this isolate last began, and last passed, a check with the origin: by version, or by version and viewer's path. */
  readonly checks = new Lru<string, { begunAt: number; passedAt: number }>(REMEMBERED_CHECKS);
  /** By key: when a reply with no manifest saw the file change. What the Ledger cached behind it may be the old one. */
  readonly changes = new Lru<string, number>(REMEMBERED_CHECKS);
  #signingKeys: CryptoKey[] | undefined;

  /** Throws a SettingsError. */
  constructor(env: EdgeBindings) {
    const settings = configurationOf(env);
    const kv = new StoreGuard('kv', settings.STORAGE_TIMEOUT);
    this.env = env;
    this.settings = settings;
    this.log = createLog(settings.LOG_LEVEL);
    this.reporter = new Reporter(env, settings.LEDGER_SHARDS, this.log);
    this.pool = new OriginPool({ settings, log: this.log, traffic: () => this.reporter.traffic }, env);
    this.manifests = new Manifests(env.MANIFESTS, kv, (scope, { key, version }) =>
      this.reporter.add(scope, { type: 'changed', key, version }),
    );
    this.indexes = new Indexes(env.MANIFESTS, kv, settings.SEGMENT_SIZE);
    this.pieces = new Pieces(env.PIECES, settings.STORAGE_TIMEOUT);
  }

  async signingKeys(): Promise<CryptoKey[]> {
    this.#signingKeys ??= await Promise.all((this.settings.SIGNING_KEY ?? []).map(importSigningKey));
    return this.#signingKeys;
  }
}
