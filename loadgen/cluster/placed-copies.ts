import { segmentCopies, storageRatio } from '../../worker/cluster/plan/copies.ts';
import { place, ration, type SegmentToPlace } from '../../worker/cluster/plan/placement.ts';
import type { Wish } from '../../worker/cluster/plan/scheduler.ts';
import { divide, type Series, seriesWeights, sum } from '../../worker/cluster/plan/series.ts';
import { zipfShares } from '../random.ts';

/** A cluster and its catalogue. */
export interface World {
  readonly replicas: number;
  readonly replicaChannels: number;
  readonly videos: number;
  /** Of every video, in seconds. */
  readonly duration: number;
  readonly zipf: number;
  /** The arrival rate, as a share of the rate that would keep every channel busy. */
  readonly load: number;
}

export interface Cutting {
  readonly series: Series;
  readonly segments: number;
}

export interface Approach {
  readonly kind: 'segmented' | 'unsegmented' | 'prefix';
  readonly cutting: Cutting;
  /** Over the catalogue's size, for the approaches that are not segmented. By default, what `cutting` would take. */
  readonly storageRatio?: number;
}

/** The paper's 720 s of 3,600 s. */
const PREFIX_SHARE = 0.2;

export interface PlacedCopies {
  /** For each video, its segments with their lengths in milliseconds. */
  readonly videos: readonly Wish['segments'][];
  /** Over the catalogue's size. */
  readonly storageRatio: number;
}

export const arrivalRate = (world: World) => (world.load * world.replicas * world.replicaChannels) / world.duration;

/** Every video has one bitrate, so that a size can be counted in milliseconds of play. */
function segmentsToPlace(world: World, approach: Approach): SegmentToPlace[][] {
  const { kind, cutting } = approach;
  const { duration, replicas, replicaChannels: channels } = world;
  const rates = zipfShares(world.videos, world.zipf).map((share) => share * arrivalRate(world));
  const cut = (weights: readonly number[], rate: number, copies: readonly number[]) =>
    divide(duration, weights).map((seconds, at) => ({
      bytes: Math.round(seconds * 1000),
      load: rate * seconds,
      copies: copies[at] as number,
      holders: [],
    }));

  const weights = seriesWeights(cutting.series, cutting.segments);
  const copiesAt = (rate: number) => segmentCopies({ rate, duration, channels }, weights);
  if (kind === 'segmented') return rates.map((rate) => cut(weights, rate, copiesAt(rate)));

  const videoSizes = sum(rates.map((rate) => approach.storageRatio ?? storageRatio(weights, copiesAt(rate))));
  const wanted = rates.map((rate) =>
    kind === 'prefix' ? cut([PREFIX_SHARE, 1 - PREFIX_SHARE], rate, [replicas, 1]) : cut([1], rate, [replicas]),
  );
  const granted = ration(wanted, Math.round(videoSizes * duration * 1000), replicas);
  return wanted.map((segments) => segments.map((segment) => ({ ...segment, copies: granted.get(segment) ?? 0 })));
}

/** Cuts, copies and places the catalogue for its true demand, as the paper does. */
export function placeCopies(world: World, approach: Approach): PlacedCopies {
  const segments = segmentsToPlace(world, approach);
  const replicas = Array.from({ length: world.replicas }, (_, id) => id);
  const holders = place(segments, { replicas, budget: Number.POSITIVE_INFINITY });
  const videos = segments.map((video, rank) =>
    video.map(({ bytes }, at) => ({ length: bytes, holders: holders[rank]?.[at] ?? [] })),
  );
  const stored = sum(videos.flat().map(({ length, holders }) => length * holders.length));
  return { videos, storageRatio: stored / (world.videos * world.duration * 1000) };
}
