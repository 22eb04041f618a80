import type { Layout } from '../../layout/layout.ts';
import type { Cells } from './cells.ts';
import { binOf, type Demand, type Habits, UNIT, weightNow } from './demand.ts';

/** Nothing is worth less, so that every worth has a logarithm. */
export const LEAST_WORTH = 2 ** -10;

/** The share of bytes from the cache at which SEEK_WORTH counts as it is set: a little more than fixed prefixes give. */
const FAIR_HIT_SHARE = 0.23;
const GAIN = { least: 0.3, most: 16, steepness: 4 };
/** A video's own seeks count for this much at first, and half of the rest once it has had so many starts. */
const OWN_SEEKS = { share: 0.5, starts: 20 };
/** Most videos that have been started once are not started again. */
const FIRST_START_DOUBT = 0.75;
/** Imagined landings in each cell, spread like those of all videos. */
const PRIOR_LANDINGS = 0.75;
/** The share of a cell's landings that is credited to each neighbour. */
const SPILL = 0.2;
/** Halving a seek's drift is worth this share of making it instant, in a video that has had enough seeks to tell. */
const MIDPOINTS = { share: 0.27, afterSeeks: 4 };

/** What keeping each prefix and each body should save, in origin bytes for each byte kept. */
export interface Worth {
  readonly prefixes: readonly number[];
  readonly midpoints: readonly number[];
  readonly bodies: readonly number[];
}

/** The factor on SEEK_WORTH: the better the origin is spared already, the more of the budget goes to seeks. */
export function gainOf({ missShare, hitShare }: Habits, ample: boolean): number {
  if (ample) return GAIN.most;
  // A budget too small for most seeks would spare the origin little whatever it kept.
  const least = Math.min(1, Math.max(GAIN.least, 2 * missShare));
  return Math.min(GAIN.most, Math.max(least, (hitShare / FAIR_HIT_SHARE) ** GAIN.steepness));
}

/** One restless viewer says little about the next, and a single play may be the last. */
function expectedSeeks(starts: number, seeks: number, seeksPerStart: number): number {
  const trust = OWN_SEEKS.share + ((1 - OWN_SEEKS.share) * starts) / (starts + OWN_SEEKS.starts);
  return ((trust * seeks + (1 - trust) * starts * seeksPerStart) * (starts + 0.25)) / (starts + 1);
}

/**
 * Takes the faded counts for a forecast of as many events to come.
 * @param seekWorth Seconds of video that an instant start or seek is worth.
 * @param leastPrefix No prefix is worth less than this.
 */
export function appraise(
  { index, byteRate }: Layout,
  cells: Cells,
  demand: Demand,
  habits: Habits,
  seekWorth: number,
  leastPrefix: number,
): Worth {
  const weight = weightNow(demand, habits);
  const { landings, reads } = demand;
  const { profile } = habits;
  const allSeeks = profile.reduce((sum, seeks) => sum + seeks, 0);
  const starts = demand.starts / weight;
  const seeks = demand.seeks / weight;
  const expected = index.format === 'bytes' ? 0 : expectedSeeks(starts, seeks, allSeeks / habits.starts);
  const seekBytes = seekWorth * byteRate;
  const midpointShare = MIDPOINTS.share * (1 - MIDPOINTS.afterSeeks / Math.max(MIDPOINTS.afterSeeks, seeks));
  const landed = landings.reduce((sum, count) => sum + count, 0) / UNIT;
  const prior = PRIOR_LANDINGS * cells.times.length;
  const priorPerSecond = profile.map(
    (seeks) => (prior * (seeks + 8)) / (allSeeks / profile.length + 8) / index.duration,
  );

  const prefixes = [];
  const midpoints = [];
  const bodies = [];
  let best = 0;
  for (let at = 0; at < cells.times.length; at++) {
    const prefixBytes = cells.prefixes.bytes[at] as number;
    const beside = (at > 0 ? (landings[at - 1] ?? 0) : 0) + (landings[at + 1] ?? 0);
    const seen = ((1 - 2 * SPILL) * (landings[at] ?? 0) + SPILL * beside) / UNIT;
    const imagined =
      (priorPerSecond[binOf((cells.times[at] as number) / index.duration)] as number) * cells.catchment(at);
    const seeksHere = (expected * (seen + imagined)) / (landed + prior);
    const arrivals = seeksHere + (at === 0 ? Math.max(0, starts - FIRST_START_DOUBT) : 0);
    // The first read of a body is no sign of a second.
    const body = Math.max(LEAST_WORTH, (reads[at] ?? 0) / weight - 1);
    const prefix = Math.max(leastPrefix, body + (prefixBytes > 0 ? (arrivals * seekBytes) / prefixBytes : 0));
    const midpointBytes = cells.midpoints.bytes[at] as number;
    midpoints.push(body + (midpointBytes > 0 ? (midpointShare * seeksHere * seekBytes) / midpointBytes : 0));
    bodies.push(body);
    prefixes.push(prefix);
    best = Math.max(best, prefix);
  }
  // Without the opening no other part can be played at once, so it goes last.
  prefixes[0] = best;
  return { prefixes, midpoints, bodies };
}
