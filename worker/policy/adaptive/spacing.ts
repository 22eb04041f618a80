import { type Layout, READ_BLOCK } from '../../layout/layout.ts';
import type { OriginSpeed } from '../policy.ts';
import { hasSaved } from './allowance.ts';
import { type Demand, type Habits, weightNow } from './demand.ts';

/** Players stop with a few frames still in hand. */
const DECODER_LEAD = 0.4;
/** Allows for replies slower than the mean. */
const DELAY_MARGIN = 2;
/** A prefix shrinks only if the need could grow by this much again, so that a wavering origin causes no refills. */
const SHRINK_MARGIN = 1.25;

/** Seconds that a prefix must play to hide the origin, in halves. `present` is the length so far, or 0. */
export function prefixLength(layout: Layout, origin: OriginSpeed, least: number, present: number): number {
  const { byteRate, segmentSeconds } = layout;
  const shortfall = Math.max(0, byteRate / origin.bytesPerSecond - 1) * segmentSeconds;
  const needed = DELAY_MARGIN * origin.delaySeconds + DECODER_LEAD + shortfall;
  const length = (seconds: number) => Math.max(1, least, Math.min(Math.ceil(seconds * 2) / 2, segmentSeconds));
  return Math.max(length(needed), Math.min(present, length(needed * SHRINK_MARGIN)));
}

const AMPLE_SHARE = 0.7;

/** Whether a prefix at every base segment of every video that holds bytes would fit easily, were they all like this one. */
export function isAmple(
  budget: number,
  { byteRate, segmentSeconds }: Layout,
  prefixSeconds: number,
  habits: Habits,
): boolean {
  return (habits.holdersSize * (prefixSeconds + READ_BLOCK / byteRate)) / segmentSeconds < AMPLE_SHARE * budget;
}

/** Stranded seeks matter once there are this many, and this share of a video's seeks besides. */
const STRANDED = { count: 6, share: 0.05 };
/** While fewer of all seeks than this miss, the budget can be spent on less drift. */
const FEW_MISSES = 0.1;
const SEEKS_TO_REPAY_REFILL = 8;
/** A video whose closer points would take more of the budget than this would crowd out too many others. */
const MOST_OF_BUDGET = 0.9;

/**
 * Whether to move a video's points to every base segment. That takes more bytes and a refill, but it shortens the
 * drift, and a very short seek passes the jump rule's guards only between adjacent points.
 */
export function deservesDense(
  layout: Layout,
  video: Demand & { readonly headSeconds: number },
  habits: Habits,
  budget: number,
): boolean {
  const weight = weightNow(video, habits);
  const [seeks, stranded] = [video.seeks / weight, video.stranded / weight];
  // Where most seeks are stranded, the players do not snap, and no points would help.
  if (stranded > STRANDED.count + STRANDED.share * seeks) return stranded < seeks / 2;
  const refill = (layout.index.size * video.headSeconds) / layout.segmentSeconds;
  const isAffordable = refill <= MOST_OF_BUDGET * budget && hasSaved(habits, refill);
  return seeks > SEEKS_TO_REPAY_REFILL && habits.missShare < FEW_MISSES && isAffordable;
}
