import type { Extent } from '../../common/extent.ts';
import { lastAtMost } from '../../layout/layout.ts';
import type { Lane, MediaIndex } from '../../media/media-index.ts';
import { divide } from './series.ts';

/** One of the few long segments that a cluster spreads over its replicas; not one of the layout's base segments. */
export interface Segment extends Extent {
  readonly time: number;
  readonly duration: number;
}

const firstByteFor = (index: MediaIndex, keyframe: number) => (index.lanes[0] as Lane).start[keyframe] as number;

/**
 * Cuts a file at the keyframes nearest to where the weights would divide its time. The segments hold every byte of
 * the file once. There are fewer than weights where two cuts fall on one keyframe.
 */
export function cutOnKeyframes(index: MediaIndex, weights: readonly number[]): Segment[] {
  const { times, duration, size } = index;
  let last = { time: times[0] as number, start: 0 };
  const cuts = [last];
  let ideal = last.time;
  for (const length of divide(duration - ideal, weights).slice(0, -1)) {
    ideal += length;
    const before = lastAtMost(times, ideal);
    const afterIsNearer = (times[before + 1] ?? Number.POSITIVE_INFINITY) - ideal < ideal - (times[before] as number);
    const keyframe = afterIsNearer ? before + 1 : before;
    const cut = { time: times[keyframe] as number, start: firstByteFor(index, keyframe) };
    if (cut.time <= last.time || cut.start <= last.start || cut.time >= duration || cut.start >= size) continue;
    cuts.push(cut);
    last = cut;
  }
  return cuts.map(({ time, start }, at) => {
    const next = cuts[at + 1] ?? { time: duration, start: size };
    return { start, end: next.start, time, duration: next.time - time };
  });
}

/** What is left to play from a keyframe on: the segment that holds it, shortened, and those that follow. */
export function segmentsFrom<S extends Segment>(index: MediaIndex, segments: readonly S[], keyframe: number): S[] {
  if (keyframe === 0) return [...segments];
  const time = index.times[keyframe] as number;
  const [first, ...rest] = segments.slice(segments.findLastIndex((segment) => segment.time <= time));
  if (!first) return [];
  const duration = first.time + first.duration - time;
  return [{ ...first, start: firstByteFor(index, keyframe), time, duration }, ...rest];
}
