import { roundTime } from './assemble.ts';
import type { MediaIndex } from './media-index.ts';

/** The keyframes at their own times, where the index gives the times at which a seek lands on them. */
export function keyframesOf({ times, offsets, seekDelay = 0 }: MediaIndex): { time: number; offset: number }[] {
  return times.map((time, at) => ({
    time: at > 0 && seekDelay > 0 ? roundTime(time - seekDelay) : time,
    offset: offsets[at] as number,
  }));
}
