import {
  type Demand,
  idealCopies,
  segmentCopies,
  storageRatio,
  unsegmentedCopies,
} from '../../worker/cluster/plan/copies.ts';
import { divide, SERIES, type Series, seriesWeights, sum } from '../../worker/cluster/plan/series.ts';
import type { Cutting } from './placed-copies.ts';

export interface PlanRequest extends Demand, Cutting {
  /** Bits a second. */
  readonly bitrate: number;
}

/** What `snapseek plan --json` prints. Every ratio is storage over the video's size. */
export interface Plan extends PlanRequest {
  readonly version: 1;
  readonly videoBytes: number;
  /** L(i), in bytes and in seconds. */
  readonly sizes: readonly number[];
  readonly durations: readonly number[];
  /** f(i). */
  readonly copies: readonly number[];
  /** The replicas it takes for no two copies to share one, as f(i) assumes. */
  readonly replicas: number;
  readonly storageBytes: number;
  readonly storageRatio: number;
  readonly idealRatio: number;
  readonly unsegmentedRatio: number;
  /** The ratio of each series and of the two bounds, for 1, 2, 3... segments. */
  readonly curves: Readonly<Record<string, readonly number[]>>;
}

/** The curves reach at least this many segments, where all have flattened. */
const CURVE_SEGMENTS = 50;

function curves(demand: Demand, most: number): Plan['curves'] {
  const curve = (ratio: (segments: number) => number) => Array.from({ length: most }, (_, at) => ratio(at + 1));
  const ofSeries = (series: Series) => (segments: number) => {
    const weights = seriesWeights(series, segments);
    return storageRatio(weights, segmentCopies(demand, weights));
  };
  return {
    ...Object.fromEntries(SERIES.map((series) => [series, curve(ofSeries(series))])),
    ideal: curve((segments) => idealCopies(demand, segments)),
    unsegmented: curve(() => unsegmentedCopies(demand)),
  };
}

export function planCluster(request: PlanRequest): Plan {
  const weights = seriesWeights(request.series, request.segments);
  const copies = segmentCopies(request, weights);
  const ratio = storageRatio(weights, copies);
  const videoBytes = Math.round((request.duration * request.bitrate) / 8);
  return {
    version: 1,
    ...request,
    videoBytes,
    sizes: divide(videoBytes, weights).map(Math.round),
    durations: divide(request.duration, weights),
    copies,
    replicas: sum(copies),
    storageBytes: Math.round(ratio * videoBytes),
    storageRatio: ratio,
    idealRatio: idealCopies(request, request.segments),
    unsegmentedRatio: unsegmentedCopies(request),
    curves: curves(request, Math.max(CURVE_SEGMENTS, request.segments)),
  };
}
