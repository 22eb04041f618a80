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
  /** In time order. Empty for a file with no index. */
  readonly points: readonly KeptPoint[];
}

export type JumpReason = 'cached' | 'back' | 'forward' | 'miss';

export interface Landing {
  readonly time: number;
  readonly reason: JumpReason;
}

/** Covers the rounding of two points' times. */
const ROUNDING = 0.0025;

/**
 * Where a seek to `target` lands: equation 4 of the FSJS paper, with two guards. The landing lies within `maxDrift`
 * of the target, and strictly on the target's side of `from`. If a guard forbids the nearer point, the other is tried.
 */
export function jump({ points, maxDrift }: SeekMap, target: number, from?: number): Landing {
  let low = 0;
  let high = points.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((points[middle] as KeptPoint).time <= target) low = middle + 1;
    else high = middle;
  }
  const behind = points[low - 1];
  const ahead = points[low];
  if (behind && target <= behind.until) return { time: target, reason: 'cached' };

  const allowed = (time: number) =>
    Math.abs(time - target) <= maxDrift && (from === undefined || (time - from) * (target - from) > 0);
  const adjacent = behind && ahead && ahead.time - behind.time <= behind.segment + ROUNDING;
  const canGoBack = behind && target - behind.time <= behind.segment && allowed(behind.time);
  const canGoForward = ahead && (adjacent || ahead.time - target <= ahead.segment / 2) && allowed(ahead.time);
  const pastHalfway = adjacent && target - behind.time > (ahead.time - behind.time) / 2;

  if (canGoForward && (pastHalfway || !canGoBack)) return { time: ahead.time, reason: 'forward' };
  if (canGoBack) return { time: behind.time, reason: 'back' };
  return { time: target, reason: 'miss' };
}
