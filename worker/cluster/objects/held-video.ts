import type { PlacedSegment } from '../../common/cluster-api.ts';
import type { MediaIndex } from '../../media/media-index.ts';
import type { Identity } from '../../origin/description.ts';
import type { Manifest } from '../../store/manifest.ts';
import { nextCopies } from '../plan/copies.ts';
import { cutOnKeyframes } from '../plan/cut.ts';
import { place } from '../plan/placement.ts';
import { seriesWeights, sum } from '../plan/series.ts';
import type { ClusterSettings } from '../plan/settings.ts';
import type { Copy } from './copy-store.ts';

export interface HeldSegment extends PlacedSegment {
  wanted: number;
  /** The replicas that have been told to hold it. */
  holders: readonly number[];
  replicas: readonly number[];
}

/** What a head keeps of a video that it has taken in. Plain JSON. */
export interface HeldVideo {
  readonly version: string;
  readonly segments: readonly HeldSegment[];
  identity: Identity;
  source: string;
  /** Why its copies cannot be filled, if so. */
  fault?: string | undefined;
}

/** Clusters hold files that have keyframes. An HLS or DASH title is many small files, which the Cache API spreads. */
export const isClusterable = ({ format }: MediaIndex) => !['bytes', 'hls', 'dash'].includes(format);

/** There are never more segments than replicas, so that each begins on a replica of its own. */
export function cutForCluster(index: MediaIndex, settings: ClusterSettings) {
  const count = Math.min(settings.CLUSTER_SEGMENTS, settings.CLUSTER_REPLICAS);
  return cutOnKeyframes(index, seriesWeights(settings.CLUSTER_SERIES, count));
}

export const identityOf = ({ size, validators }: Manifest): Identity => ({ size, validators });

export function takeIn(manifest: Manifest, index: MediaIndex, source: string, settings: ClusterSettings): HeldVideo {
  const segments = cutForCluster(index, settings).map((cut) => ({ ...cut, wanted: 1, holders: [], replicas: [] }));
  return { version: manifest.version, identity: identityOf(manifest), source, segments };
}

const isFilled = ({ holders, replicas }: HeldSegment) => holders.every((holder) => replicas.includes(holder));

export const isDone = ({ segments }: HeldVideo) => segments.every(isFilled);

/** A segment gets one copy from the origin before any more are made, so that the others can be copied from it. */
function copiesToPlace({ wanted, holders, replicas }: HeldSegment): number {
  return replicas.length > 0 || holders.length > 1 ? wanted : 1;
}

/** Sets the copies and holders of each video for its arrival rate. The most wanted video comes first. */
export function arrange(
  videos: readonly { readonly video: HeldVideo; readonly rate: number }[],
  replicas: readonly number[],
  settings: ClusterSettings,
): void {
  const toPlace = videos.map(({ video: { segments }, rate }) => {
    const demand = {
      rate,
      duration: sum(segments.map(({ duration }) => duration)),
      channels: settings.CLUSTER_CHANNELS,
    };
    const current = segments.map(({ wanted }) => wanted);
    const wanted = nextCopies(current, demand, seriesWeights(settings.CLUSTER_SERIES, segments.length));
    return segments.map((segment, at) => {
      segment.wanted = wanted[at] as number;
      return {
        bytes: segment.end - segment.start,
        load: rate * segment.duration,
        copies: copiesToPlace(segment),
        // Where copies must go, those that are complete are the last.
        holders: [...segment.replicas, ...segment.holders],
      };
    });
  });
  const placed = place(toPlace, { replicas, budget: settings.CLUSTER_REPLICA_BUDGET });
  for (const [rank, { video }] of videos.entries()) {
    for (const [at, segment] of video.segments.entries()) {
      segment.holders = placed[rank]?.[at] ?? [];
      segment.replicas = segment.replicas.filter((id) => segment.holders.includes(id));
    }
  }
}

/** What one replica is to hold of a video. */
export function copiesOn(replica: number, { version, segments, source, identity }: HeldVideo): Copy[] {
  return segments
    .filter(({ holders }) => holders.includes(replica))
    .map(({ start, end, replicas: peers }) => ({ version, start, end, supply: { peers, source, identity } }));
}

export const published = ({ segments }: HeldVideo): PlacedSegment[] =>
  segments.map(({ holders: _, ...segment }) => segment);
