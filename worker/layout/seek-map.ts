import { covers, type Extents, firstEndingAfter } from '../common/extent.ts';
import type { Lane } from '../media/media-index.ts';
import type { KeptPoint, SeekMap } from './jump.ts';
import type { Layout } from './layout.ts';

const roundUp = (seconds: number) => Math.max(0, Math.ceil(seconds * 1000 - 1e-6) / 1000);
const roundDown = (seconds: number) => Math.floor(seconds * 1000 + 1e-6) / 1000;

/**
 * A streaming player times a segment by the samples in it, which B-frames and the audio's own cuts put up to about
 * a tenth of a second later than the playlist says. A seek to the playlist's time would fetch the segment before.
 */
const SEGMENT_MARGIN = 0.25;

function marginOf({ index: { format, duration, times } }: Layout): Pick<SeekMap, 'margin'> {
  if (format !== 'hls' && format !== 'dash') return {};
  return { margin: Math.min(SEGMENT_MARGIN, roundUp(duration / times.length / 4)) };
}

/** Halving ten times places `until` within a thousandth of the keyframe interval. */
const HALVINGS = 10;

/** The last target in a keyframe's group with a second to play. The keyframe itself must have one. */
function lastPlayable(layout: Layout, kept: Extents, keyframe: number): number {
  let low = layout.keyframeTime(keyframe);
  let high = layout.keyframeTime(keyframe + 1) - 0.001;
  if (high <= low) return low;
  if (covers(kept, layout.needed(high))) return high;
  for (let step = 0; step < HALVINGS; step++) {
    const middle = (low + high) / 2;
    if (covers(kept, layout.needed(middle))) low = middle;
    else high = middle;
  }
  return low;
}

/** Each run of playable keyframes within one base segment is a point. */
function pointsIn(layout: Layout, kept: Extents, segment: number, around: number | undefined): KeptPoint[] {
  const points: KeptPoint[] = [];
  const end = layout.firstKeyframes[segment + 1] ?? layout.index.times.length;
  const { start: starts } = layout.index.lanes[0] as Lane;
  // Most keyframes fail on their first byte, which is far quicker to test.
  const begins = (offset: number) => (kept[firstEndingAfter(kept, offset)]?.start ?? offset + 1) <= offset;
  const playable = (keyframe: number) =>
    begins(starts[keyframe] as number) && covers(kept, layout.span(layout.keyframeTime(keyframe)));
  for (let keyframe = layout.firstKeyframes[segment] as number; keyframe < end; keyframe++) {
    if (!playable(keyframe)) continue;
    const first = keyframe;
    const joinsNext = () =>
      playable(keyframe + 1) && covers(kept, layout.needed(layout.keyframeTime(keyframe + 1) - 0.001));
    while (keyframe + 1 < end && joinsNext()) keyframe++;
    const time = roundUp(layout.keyframeTime(first));
    // The search for `until` decides nothing for a target outside the run's last group.
    const matters = around === undefined || layout.keyframeAt(around) === keyframe;
    const until = matters ? lastPlayable(layout, kept, keyframe) : layout.keyframeTime(keyframe);
    points.push({
      time,
      until: Math.max(time, roundDown(until)),
      segment: roundUp(layout.segmentTime(segment + 1) - layout.segmentTime(segment)),
      offset: layout.index.offsets[first] as number,
    });
  }
  return points;
}

export interface SeekMapOptions {
  /** One base segment if not given. */
  readonly maxDrift?: number | undefined;
  /** No limit if not given, or infinite. The edge's own default is `DEFAULT_MAX_DRIFT_SHARE`. */
  readonly maxDriftShare?: number | undefined;
  /** Lists only the points that matter to a seek to this time, which takes constant work. */
  readonly around?: number;
}

/** Finds the kept points in whatever bytes are kept, so that the jump rule serves every policy alike. */
export function seekMap(layout: Layout, kept: Extents, options: SeekMapOptions = {}): SeekMap {
  const { maxDrift = layout.segmentSeconds, maxDriftShare, around } = options;
  const points: KeptPoint[] = [];
  if (layout.index.format !== 'bytes' && kept.length > 0) {
    const centre = around === undefined ? undefined : layout.segmentAt(around);
    const last = Math.min(layout.segmentCount - 1, centre === undefined ? Number.POSITIVE_INFINITY : centre + 1);
    for (let segment = Math.max(0, (centre ?? 0) - 1); segment <= last; segment++) {
      points.push(...pointsIn(layout, kept, segment, around));
    }
  }
  return {
    duration: layout.index.duration,
    maxDrift,
    ...(Number.isFinite(maxDriftShare) && { maxDriftShare }),
    ...marginOf(layout),
    points,
  };
}
