import { MiB } from '../../common/units.ts';
import type { Habits } from './demand.ts';

/** Fills may cost the origin what hits have saved it, and this share of all that was delivered besides. */
const SHARE_OF_DELIVERED = 0.05;
/** What a new cache may spend before it has saved anything: the prefixes of a few films. */
const OVERDRAFT = 256 * MiB;

/** Whether the origin can be asked for a video that only one viewer has started. */
export const mayGamble = ({ allowance = 0 }: Habits) => allowance > -OVERDRAFT;

/** Whether a fill that is only a nicety has been paid for. An origin that reports no deliveries needs no sparing. */
export const hasSaved = ({ allowance }: Habits, bytes: number) => allowance === undefined || allowance >= bytes;

/** Books a delivery and the fills that came before it. At most one budget is saved up, so that old savings run out. */
export function book(habits: Habits, bytes: { delivered: number; hit: number; filled: number }, budget: number): void {
  const earned = bytes.hit + SHARE_OF_DELIVERED * bytes.delivered - bytes.filled;
  habits.allowance = Math.round(Math.min(budget, (habits.allowance ?? 0) + earned));
}
