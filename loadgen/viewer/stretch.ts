import type { Delivery } from './client.ts';
import type { Mark, Playback } from './playback.ts';

/** A viewer can resume once it has this much to play. */
export const RESUME_SECONDS = 1;

/** How the wait for a landing ended. */
export interface Readiness extends Delivery {
  /** On the viewer's clock. */
  readonly at: number;
}

/** The downloads from one landing onward: the viewer's whole buffer. A seek outside it begins another. */
export interface Stretch {
  /** In the video's order. */
  readonly marks: readonly Mark[];
  /** Whether `time` and the second after it have been asked for. */
  holds(time: number): boolean;
  /** Whether they have also arrived. */
  hasArrived(time: number): boolean;
  /** Resolves when playback can begin at the landing, or at another time that the stretch holds. */
  ready(time: number): Promise<Readiness>;
  /** The viewer's time at which to call {@link fetchMore}; Infinity if there is no need. */
  nextDue(playback: Playback): number;
  fetchMore(due: number): void;
  /** Resolves when the marks of what has been asked for so far will change no more. */
  settled(): Promise<unknown>;
  /** Asks for nothing more. A wait that has begun is still seen through, so that slow ones are not lost. */
  leave(): void;
}
