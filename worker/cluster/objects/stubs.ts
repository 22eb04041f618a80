import type { Region } from '../plan/regions.ts';
import type { ClusterHead } from './head.ts';
import type { ReplicaBinding } from './replica.ts';

/** Used only where `CLUSTER_REPLICAS` is set. */
export interface ClusterBindings extends ReplicaBinding {
  readonly CLUSTER_HEAD: DurableObjectNamespace<ClusterHead>;
}

/** A new stub each time, as for `replicaOf`. */
export const headOf = ({ CLUSTER_HEAD }: ClusterBindings, region: Region) =>
  CLUSTER_HEAD.get(CLUSTER_HEAD.idFromName(region), { locationHint: region });
