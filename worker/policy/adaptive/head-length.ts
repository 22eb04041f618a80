import type { Layout } from '../../layout/layout.ts';
import type { OriginSpeed } from '../policy.ts';

/** Players stop with a few frames still in hand. */
const DECODER_LEAD = 0.4;
/** Allows for replies slower than the mean. */
const DELAY_MARGIN = 2;
/** A head shrinks only if the need could grow by this much again, so that a wavering origin causes no refills. */
const SHRINK_MARGIN = 1.25;

/** Seconds that a head must play to hide the origin, in halves. `present` is the length so far, or 0. */
export function headLength(layout: Layout, origin: OriginSpeed, least: number, present: number): number {
  const { byteRate, segmentSeconds } = layout;
  const shortfall = Math.max(0, byteRate / origin.bytesPerSecond - 1) * segmentSeconds;
  const needed = DELAY_MARGIN * origin.delaySeconds + DECODER_LEAD + shortfall;
  const length = (seconds: number) => Math.max(1, least, Math.min(Math.ceil(seconds * 2) / 2, segmentSeconds));
  return Math.max(length(needed), Math.min(present, length(needed * SHRINK_MARGIN)));
}
