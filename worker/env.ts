import type { ClusterHead } from './cluster/objects/head.ts';
import type { Replica } from './cluster/objects/replica.ts';
import type { Ledger } from './ledger/ledger.ts';

/** The bindings of `wrangler.toml`. Settings arrive beside them, and are read through `parseSettings`. */
export interface Env {
  readonly MANIFESTS: KVNamespace;
  readonly PIECES: R2Bucket;
  readonly LEDGER: DurableObjectNamespace<Ledger>;
  /** These two are used only where `CLUSTER_REPLICAS` is set. */
  readonly CLUSTER_HEAD: DurableObjectNamespace<ClusterHead>;
  readonly REPLICA: DurableObjectNamespace<Replica>;
  /** Optional: gets one point for each media reply. */
  readonly ANALYTICS?: AnalyticsEngineDataset;
}
