import type { Extent } from '../../common/extent.ts';
import type { Edge } from '../../edge/edge.ts';
import type { ClusterSeam } from '../../edge/seams.ts';
import type { Visit } from '../../edge/visit.ts';
import type { Manifest } from '../../store/manifest.ts';
import type { ClusterBindings } from '../objects/stubs.ts';
import { nearestRegion } from '../plan/regions.ts';
import { Cluster } from './cluster.ts';
import { replicaSource } from './replica-source.ts';

/** The replica clusters as one isolate sees them. */
export class Clusters implements ClusterSeam {
  /** One for each region; none while clusters are off. */
  readonly all: readonly Cluster[];

  constructor(edge: Edge, bindings: ClusterBindings) {
    const { CLUSTER_REPLICAS, CLUSTER_REGIONS } = edge.settings;
    this.all = CLUSTER_REPLICAS === 0 ? [] : CLUSTER_REGIONS.map((region) => new Cluster(edge, bindings, region));
  }

  nearest({ edge, request }: Visit): Cluster | undefined {
    if (this.all.length === 0) return undefined;
    const place = request.cf;
    const region = nearestRegion(edge.settings.CLUSTER_REGIONS, Number(place?.latitude), Number(place?.longitude));
    return this.all.find((cluster) => cluster.region === region);
  }

  sourceFor(visit: Visit, manifest: Manifest, extent: Extent, isPlay: boolean) {
    // The files of an HLS or DASH title are never held, so the head need not hear of them.
    const cluster = manifest.partOf === undefined ? this.nearest(visit) : undefined;
    const located = cluster?.locate(visit, manifest.version, { arrives: isPlay && extent.start === 0 });
    return located?.then(
      (segments) => cluster && segments && replicaSource(visit, cluster, manifest.version, segments),
    );
  }
}
