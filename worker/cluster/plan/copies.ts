import { divide, sum } from './series.ts';

/** What one video asks of a cluster. */
export interface Demand {
  /** Arrivals a second, λ. */
  readonly rate: number;
  /** The video's length in seconds, T. */
  readonly duration: number;
  /** The streams that one replica sends at once, k. */
  readonly channels: number;
}

/** A ceiling of at least 1 that forgives the rounding in a rate such as 5/60. */
const roundUp = (value: number) => Math.max(1, Math.ceil(value * (1 - 1e-12)));

/** The copies of a video that is stored whole: ⌈λT / k⌉. */
export function unsegmentedCopies({ rate, duration, channels }: Demand): number {
  return roundUp((rate * duration) / channels);
}

/** The lower bound on storage, in video sizes, met only if viewers arrive evenly: ⌈λT / kn⌉. */
export function idealCopies(demand: Demand, segments: number): number {
  return unsegmentedCopies({ ...demand, channels: demand.channels * segments });
}

/**
 * The paper's f(i), as printed, with both ceilings. It provides for a whole video's worth of arrivals coming during
 * the first segment: a later segment may be fetched at any time before it plays, so one copy serves several rounds.
 */
export function segmentCopies(demand: Demand, weights: readonly number[]): number[] {
  let before = 0;
  return weights.map((weight) => {
    const rounds = 1 + (before === 0 ? 0 : roundUp(before / weight));
    before += weight;
    return unsegmentedCopies({ ...demand, channels: demand.channels * rounds });
  });
}

/** The storage S over the video's size. */
export function storageRatio(weights: readonly number[], copies: readonly number[]): number {
  return sum(divide(1, weights).map((share, at) => share * (copies[at] as number)));
}

/** Copies rise to f(i) at once, but fall only as far as twice the rate would need, so that they do not flap. */
export function nextCopies(current: readonly number[], demand: Demand, weights: readonly number[]): number[] {
  const most = segmentCopies({ ...demand, rate: 2 * demand.rate }, weights);
  return segmentCopies(demand, weights).map((least, at) =>
    Math.max(least, Math.min(current[at] ?? 0, most[at] as number)),
  );
}
