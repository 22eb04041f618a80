import { compressGaps } from '../../../loadgen/trace/reshape.ts';
import type { CatalogueEntry, Session, Workload } from '../../../loadgen/trace/trace.ts';
import { KiB } from '../../../worker/common/units.ts';
import { type Format, videoPath } from '../rig/rig.ts';
import { leavingBy } from '../rig/viewers.ts';

// A quarter of the usual 1.5 Mbit/s and of the usual 1 MiB slice, so that two cores can carry the viewers.
export const BITRATE = 375_000;
export const SLICE_BYTES = 256 * KiB;
export const CACHE_SHARE = 0.1;
export const LOCATIONS = 4;
export const ARRIVALS_A_SECOND = 1.5;
export const LONGEST_GAP = 6;
export const LONGEST_STAY = 40;
export const ZIPF = { videos: 20, videoLength: 1800 };

/** In seconds. */
export interface Length {
  /** The traffic that fills the caches, which is played quickly. */
  readonly history: number;
  /** What follows in real time, of which the first `rampUp` seconds are not measured. */
  readonly live: number;
  readonly rampUp: number;
}

export const FULL: Length = { history: 120, live: 50, rampUp: 10 };
export const SHORT: Length = { history: 100, live: 30, rampUp: 8 };

/** What every contender of a race is given. */
export interface Field extends Workload {
  readonly sessions: readonly Session[];
  /** Those of the sessions that fill the caches, and those that are played in real time, each from time 0. */
  readonly history: readonly Session[];
  readonly live: readonly Session[];
  /** The share of the live sessions that arrive before measuring begins. */
  readonly rampUp: number;
  /** The share of all the sessions that arrive before measuring begins. */
  readonly warmup: number;
  /** The size of each location's cache, and Snapseek's budget in R2. */
  readonly cacheBytes: number;
}

/** A workload's first viewers, made to fit a race that runs in real time. */
export function fieldOf(workload: Workload, format: Format, { history, live, rampUp }: Length): Field {
  const whole = history + live;
  const pathOf = (video: string) => videoPath(encodeURIComponent(video), format);
  const catalogue = workload.catalogue.map(
    ({ video, duration }): CatalogueEntry => ({ video: pathOf(video), duration, bitrate: BITRATE }),
  );
  const sessions: Session[] = [];
  for (const session of compressGaps(workload, LONGEST_GAP).sessions) {
    const startsAt = sessions.length / ARRIVALS_A_SECOND;
    if (startsAt >= whole) break;
    sessions.push(
      leavingBy({ ...session, video: pathOf(session.video), startsAt }, Math.min(LONGEST_STAY, whole - startsAt)),
    );
  }
  const catalogueBytes = (BITRATE * catalogue.reduce((sum, { duration }) => sum + duration, 0)) / 8;
  return {
    label: workload.label,
    catalogue,
    sessions,
    sessionCount: sessions.length,
    history: sessions.filter(({ startsAt }) => startsAt < history),
    live: sessions.flatMap((one) => (one.startsAt < history ? [] : { ...one, startsAt: one.startsAt - history })),
    rampUp: rampUp / live,
    warmup: (history + rampUp) / whole,
    cacheBytes: Math.round(CACHE_SHARE * catalogueBytes),
  };
}
