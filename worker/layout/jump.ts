/** The start of a kept prefix: a keyframe whose first second is in the cache. */
export interface KeptPoint {
  /** Rounded up to a millisecond, because a seek just short of a keyframe loads the whole group before it. */
  readonly time: number;
  /** The last target that still finds a second to play in the kept bytes. */
  readonly until: number;
  /** The length M of the base segment here, in seconds. */
  readonly segment: number;
  readonly offset: number;
}

/** All that the jump rule needs; the body of `/_/map`. */
export interface SeekMap {
  readonly duration: number;
  readonly maxDrift: number;
  /** The furthest that a seek is moved, as a share of the move's own length. Absent when there is no such limit. */
  readonly maxDriftShare?: number | undefined;
  /** For HLS and DASH: seeks land this many seconds past a point, to be inside its segment on the player's timeline. */
  readonly margin?: number | undefined;
  /** Seconds until the map is worth asking for again. */
  readonly refreshAfter?: number | undefined;
  /** In time order. Empty for a file with no index. */
  readonly points: readonly KeptPoint[];
}

export type JumpReason = 'cached' | 'back' | 'forward' | 'miss';

export interface Landing {
  readonly time: number;
  readonly reason: JumpReason;
}

export const DEFAULT_MAX_DRIFT_SHARE = 1 / 3;

/** Covers the rounding of two points' times. */
const ROUNDING = 0.0025;

/** The earliest seek that needs nothing from before `time`, which is a keyframe's. */
export const safelyPast = (time: number, { margin }: Pick<SeekMap, 'margin'>): number =>
  margin && time > margin ? Math.round((time + margin) * 1000) / 1000 : time;

/**
 * Where a seek to `target` lands: equation 4 of the FSJS paper, with guards. The landing lies within `maxDrift` of the
 * target. Given `from`, it lies strictly on the target's side of that, and within `maxDriftShare` of the move's length,
 * even when the drift `carried` from the skips before it is added. If a guard forbids the nearer point, the other is tried.
 */
export function jump(map: SeekMap, target: number, from?: number, carried = 0): Landing {
  const { points, maxDrift, maxDriftShare } = map;
  let low = 0;
  let high = points.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (safelyPast((points[middle] as KeptPoint).time, map) <= target) low = middle + 1;
    else high = middle;
  }
  const [behind, ahead] = [points[low - 1], points[low]].map((point) =>
    point && map.margin ? { ...point, time: safelyPast(point.time, map) } : point,
  );
  if (behind && target <= Math.max(behind.time, behind.until)) return { time: target, reason: 'cached' };

  function allowed(time: number): boolean {
    const drift = time - target;
    if (Math.abs(drift) > maxDrift) return false;
    if (from === undefined) return true;
    if ((time - from) * (target - from) <= 0) return false;
    if (maxDriftShare === undefined) return true;
    return Math.max(Math.abs(drift), Math.abs(drift + carried)) <= maxDriftShare * Math.abs(target - from);
  }
  const adjacent = behind && ahead && ahead.time - behind.time <= behind.segment + (map.margin ?? 0) + ROUNDING;
  const canGoBack = behind && target - behind.time <= behind.segment && allowed(behind.time);
  const canGoForward = ahead && (adjacent || ahead.time - target <= ahead.segment / 2) && allowed(ahead.time);
  const pastHalfway = adjacent && target - behind.time > (ahead.time - behind.time) / 2;

  if (canGoForward && (pastHalfway || !canGoBack)) return { time: ahead.time, reason: 'forward' };
  if (canGoBack) return { time: behind.time, reason: 'back' };
  return { time: target, reason: 'miss' };
}
