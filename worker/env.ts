import type { Ledger } from './storage/ledger/ledger.ts';

/** The bindings of `wrangler.toml`. Settings arrive beside them, and are read through `parseSettings`. */
export interface Env {
  readonly MANIFESTS: KVNamespace;
  readonly PIECES: R2Bucket;
  readonly LEDGER: DurableObjectNamespace<Ledger>;
  /** Optional: gets one point for each media reply. */
  readonly ANALYTICS?: AnalyticsEngineDataset;
}
