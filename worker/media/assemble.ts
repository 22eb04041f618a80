import { type Extent, merge } from '../common/extent.ts';
import { KiB } from '../common/units.ts';
import { enforceLimit, MAX_KEYFRAMES } from './limits.ts';
import type { Lane, MediaIndex } from './media-index.ts';
import { Unindexable } from './unindexable.ts';

/** Browsers read in blocks, so a gap this small between two tracks saves nothing by being left out. */
const NEGLIGIBLE_GAP = 64 * KiB;

/** Rounds up to a microsecond: short in JSON, and never before the keyframe, which would load the previous group. */
export function roundTime(seconds: number): number {
  return Math.max(0, Math.ceil(seconds * 1e6 - 1e-3) / 1e6);
}

/** Keeping every n-th of `count` keyframes stays within {@link MAX_KEYFRAMES}. */
export function thinningStride(count: number): number {
  return Math.max(1, Math.ceil(count / MAX_KEYFRAMES));
}

export function thin<Point>(points: readonly Point[]): Point[] {
  const stride = thinningStride(points.length);
  return points.filter((_, at) => at % stride === 0);
}

/**
 * Turns keyframes into the targets that land on them: see `seekDelay` in {@link MediaIndex}. Drops any that would not
 * come after the one before it, or that lies past the end.
 */
export function landings<Point extends { readonly time: number }>(
  keyframes: readonly Point[],
  seekDelay: number,
  duration: number,
): Point[] {
  const points = keyframes.slice(0, 1);
  for (const keyframe of keyframes) {
    const time = roundTime(keyframe.time + seekDelay);
    const last = (points.at(-1) as Point).time;
    if (keyframe.time > (keyframes[0] as Point).time && time > last && time < duration)
      points.push({ ...keyframe, time });
  }
  return points;
}

/** Joins the tracks that are interleaved, so that only one stored apart has a lane of its own. */
export function joinLanes(tracks: readonly Lane[]): Lane[] {
  const lanes: Lane[] = [];
  for (const track of tracks) {
    const at = lanes.findIndex((lane) => interleaved(lane, track));
    const lane = lanes[at];
    if (!lane) lanes.push(track);
    else {
      lanes[at] = {
        start: lane.start.map((start, keyframe) => Math.min(start, track.start[keyframe] as number)),
        end: lane.end.map((end, keyframe) => Math.max(end, track.end[keyframe] as number)),
        limit: Math.max(lane.limit, track.limit),
      };
    }
  }
  return lanes;
}

function interleaved(lane: Lane, track: Lane): boolean {
  return lane.start.every((start, keyframe) => {
    const end = lane.end[keyframe] as number;
    const gap = Math.max((track.start[keyframe] as number) - end, start - (track.end[keyframe] as number));
    return gap <= Math.max(NEGLIGIBLE_GAP, (end - start) / 2);
  });
}

/** The last step of every format: refuses what a file's own figures would make of the index if they were false. */
export function assemble(draft: Omit<MediaIndex, 'opening'> & { readonly opening: readonly Extent[] }): MediaIndex {
  const { format, size, times, seekDelay, offsets, lanes } = draft;
  const duration = roundTime(draft.duration);
  const opening = merge(draft.opening);
  const lastTime = times.at(-1);
  if (lastTime === undefined) throw new Unindexable('The file has no keyframe to play from.');
  if (!(duration > 0 && duration >= lastTime)) throw new Unindexable('The file ends before its last keyframe.');
  enforceLimit('seconds of play', duration);
  if (lanes.some(({ limit }) => limit > size) || opening.some(({ end }) => end > size)) {
    throw new Unindexable('The file is cut short.');
  }
  const inOrder = ({ start, end, limit }: Lane) =>
    ascends(start) && ascends([...end, limit]) && start.every((first, at) => first <= (end[at] as number));
  const { start, end } = lanes[0] as Lane;
  const inFirstLane = (offset: number, at: number) => (start[at] as number) <= offset && offset <= (end[at] as number);
  if (!ascends(offsets) || !offsets.every(inFirstLane) || !lanes.every(inOrder)) {
    throw new Unindexable('The media is not stored in time order.');
  }
  return { format, duration, size, opening, times, ...(seekDelay ? { seekDelay } : {}), offsets, lanes };
}

function ascends(values: readonly number[]): boolean {
  return values.every((value, at) => value >= (values[at - 1] ?? 0));
}
