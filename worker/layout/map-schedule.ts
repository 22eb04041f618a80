import type { SeekMap } from './jump.ts';

/** A cold video gains points within seconds, so without the edge's advice the pause starts short and doubles. */
const FIRST_PAUSE = 2;
const LONGEST_PAUSE = 30;
/** Bounds on the edge's advice. */
const SOONEST = 0.25;
const LATEST = 300;

/** Says when a viewer should fetch a video's map. Times are in seconds, on any clock of the caller's. */
export class MapSchedule {
  private pause = FIRST_PAUSE;
  private dueAt = Number.NEGATIVE_INFINITY;

  /** When the next fetch is due. */
  get due(): number {
    return this.dueAt;
  }

  isDue(now: number): boolean {
    return now >= this.dueAt;
  }

  /** A fetch has begun. */
  asked(now: number): void {
    this.dueAt = now + this.pause;
    this.pause = Math.min(LONGEST_PAUSE, this.pause * 2);
  }

  /** A fetch has ended, with no map if it failed. */
  answered(now: number, map: Pick<SeekMap, 'refreshAfter'> | undefined): void {
    if (typeof map?.refreshAfter !== 'number') return;
    this.dueAt = now + Math.min(LATEST, Math.max(SOONEST, map.refreshAfter));
    this.pause = FIRST_PAUSE;
  }
}
