import { type Extent, type Extents, merge, totalBytes, union } from '../common/extent.ts';
import { KiB } from '../common/units.ts';
import type { Lane, MediaIndex } from '../media/media-index.ts';

export type SegmentSize = { readonly seconds: number } | { readonly bytes: number };

/** Chromium rounds a range's start down to this, and reads in blocks of it. */
export const READ_BLOCK = 32 * KiB;

/** Absorbs the rounding in times that went through a timescale or JSON. */
const TIME_SLACK = 1e-6;

/** The last position whose value is at most `value`, or 0. */
export function lastAtMost(sorted: readonly number[], value: number): number {
  let low = 0;
  let high = sorted.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if ((sorted[middle] as number) <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** Picks the keyframe nearest to each step, so that segments average `step` whatever the keyframe spacing. */
function cut(positions: readonly number[], step: number): number[] {
  const firsts = [0];
  let from = positions[0] ?? 0;
  for (let at = 1; at < positions.length; at++) {
    const here = (positions[at] as number) - from;
    const next = (positions[at + 1] ?? Number.POSITIVE_INFINITY) - from;
    const nearerThanNext = Number.isFinite(next) && step - here < next - step && here >= step / 2;
    if (here >= step - TIME_SLACK || nearerThanNext) {
      firsts.push(at);
      from = positions[at] as number;
    }
  }
  return firsts;
}

/** A video cut into base segments that begin on keyframes, and the bytes behind any stretch of its time. */
export class Layout {
  readonly index: MediaIndex;
  /** The keyframe that begins each base segment. */
  readonly firstKeyframes: readonly number[];
  /** The base segment M as set, in this video's seconds. */
  readonly segmentSeconds: number;
  /** HLS and DASH players fetch whole media segments, from their first byte. */
  readonly #wholeFetches: boolean;

  constructor(index: MediaIndex, segmentSize: SegmentSize) {
    this.index = index;
    this.#wholeFetches = index.format === 'hls' || index.format === 'dash';
    if ('seconds' in segmentSize) {
      this.firstKeyframes = cut(index.times, segmentSize.seconds);
      this.segmentSeconds = segmentSize.seconds;
    } else {
      this.firstKeyframes = cut(index.offsets, segmentSize.bytes);
      this.segmentSeconds = segmentSize.bytes / this.byteRate;
    }
  }

  get segmentCount(): number {
    return this.firstKeyframes.length;
  }

  /** Mean bytes a second. */
  get byteRate(): number {
    return this.index.size / Math.max(this.index.duration, TIME_SLACK);
  }

  /** The keyframe that a player decodes from to show `time`. */
  keyframeAt(time: number): number {
    return lastAtMost(this.index.times, time + TIME_SLACK);
  }

  /** The keyframe's time; past the last keyframe, the video's end. */
  keyframeTime(keyframe: number): number {
    return this.index.times[keyframe] ?? this.index.duration;
  }

  segmentAt(time: number): number {
    return lastAtMost(this.firstKeyframes, this.keyframeAt(time));
  }

  /** When the base segment begins; past the last segment, the video's end. */
  segmentTime(segment: number): number {
    return this.keyframeTime(this.firstKeyframes[segment] ?? Number.POSITIVE_INFINITY);
  }

  /** The time of the keyframe that a read from `offset` is after, allowing for players that round a range down. */
  timeAt(offset: number): number {
    const { start } = this.index.lanes[0] as Lane;
    const before = lastAtMost(start, offset);
    const next = start[before + 1] ?? Number.POSITIVE_INFINITY;
    const roundedDown = offset % READ_BLOCK === 0 && start[before] !== offset && next - offset < READ_BLOCK;
    const keyframe = offset > 0 && roundedDown ? before + 1 : before;
    // In a fragmented MP4 a keyframe's lane begins in the fragment before, but Chromium asks first for its own.
    const own = lastAtMost(this.index.offsets, offset + READ_BLOCK - 1);
    const aimsAtOwn = offset % READ_BLOCK === 0 && (this.index.offsets[own] as number) >= offset;
    return this.keyframeTime(this.index.format === 'fmp4' && aimsAtOwn ? Math.min(own, keyframe) : keyframe);
  }

  /** The bytes from the keyframe before `time` to `seconds` past `time`: what a seek there waits for. */
  needed(time: number, seconds = 1): Extents {
    const keyframe = this.keyframeAt(time);
    const extents = this.index.lanes.map((lane) => ({
      start: lane.start[keyframe] as number,
      end: Math.max(lane.end[keyframe] as number, this.#endFor(lane, time + seconds)),
    }));
    return extents.length === 1 ? extents : merge(extents);
  }

  /** {@link needed}, widened to the blocks in which browsers read: what to keep for a seek there. */
  span(time: number, seconds = 1): Extents {
    return this.#toBlocks(this.needed(time, seconds));
  }

  /** What a player reads to open the file, in whole blocks. */
  opening(): Extents {
    return this.#toBlocks(this.index.opening);
  }

  /** Every byte of the base segments from `first` up to `end` (exclusive). The first segment includes the opening. */
  segments(first: number, end = first + 1): Extents {
    const from = this.segmentTime(first);
    const body = this.span(from, this.segmentTime(end) - from);
    return first === 0 ? union(body, this.opening()) : body;
  }

  /** The first `percent` of a base segment, and never less than its keyframe and one second of every track. */
  prefix(segment: number, percent: number): Extents {
    const from = this.segmentTime(segment);
    const body = this.span(from, Math.max(1, ((this.segmentTime(segment + 1) - from) * percent) / 100));
    return segment === 0 ? union(body, this.opening()) : body;
  }

  /** The mean size of a base segment. */
  get segmentBytes(): number {
    return Math.ceil((this.index.size - totalBytes(this.index.opening)) / this.segmentCount);
  }

  /** Exact one second past each keyframe, and a straight line between those marks. */
  #endFor(lane: Lane, time: number): number {
    const { times, duration } = this.index;
    if (time >= duration - TIME_SLACK) return lane.limit;
    if (this.#wholeFetches) return lane.start[lastAtMost(times, time - TIME_SLACK) + 1] ?? lane.limit;
    const mark = lastAtMost(times, time - 1 + TIME_SLACK);
    const from = (times[mark] as number) + 1;
    const to = Math.min(duration, (times[mark + 1] ?? duration) + 1);
    const low = lane.end[mark] as number;
    if (time - from <= TIME_SLACK) return low;
    return Math.ceil(low + (((lane.end[mark + 1] ?? lane.limit) - low) * (time - from)) / (to - from));
  }

  #toBlocks(extents: readonly Extent[]): Extents {
    if (this.#wholeFetches) return extents;
    const widened = extents.map(({ start, end }) => ({
      start: start - (start % READ_BLOCK),
      end: Math.min(this.index.size, Math.ceil(end / READ_BLOCK) * READ_BLOCK),
    }));
    return widened.length === 1 ? widened : merge(widened);
  }
}
