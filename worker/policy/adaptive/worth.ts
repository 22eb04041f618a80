import type { Layout } from '../../layout/layout.ts';
import type { Cell, Cells } from './cells.ts';
import { type Audience, binOf, type Demand, weightNow } from './demand.ts';

/** Nothing is worth less, so that every worth has a logarithm. */
export const LEAST_WORTH = 2 ** -10;

/** Once few seeks miss, a roomy cache values them more, and so closes its last holes. */
const ROOMY = { fewMisses: 0.06 };
/** A tight cache then values them less, or its last heads would leave no body to spare the origin. */
const TIGHT = { fewMisses: 0.04, leastGain: 0.3 };
/** While so few bytes are hits, it lets this many seeks miss. */
const STARVED = { hitShare: 0.2, fewMisses: 0.09 };
/** Past this share of bytes from the cache the origin is well spared, and seeks gain in worth. */
const MANY_HITS = 0.3;
const MOST_GAIN = 16;
/** A video's own seeks count for this much at first, and half of the rest once it has had so many starts. */
const OWN_SEEKS = { share: 0.2, starts: 20 };
/** Most videos that have been started once are not started again. */
const FIRST_START_DOUBT = 0.75;
/** Imagined landings in each cell, spread like those of all videos. */
const PRIOR_LANDINGS = 0.75;
/** The share of a cell's landings that is credited to each neighbour. */
const SPILL = 0.2;

/** What keeping each head and each body should save, in origin bytes for each byte kept. */
export interface Worth {
  readonly heads: readonly number[];
  readonly bodies: readonly number[];
}

/** The factor on SEEK_WORTH. `roomy` says that dense heads for every video would fit in the budget. */
export function gainOf({ missShare, hitShare }: Audience, roomy: boolean): number {
  const { fewMisses } = hitShare < STARVED.hitShare ? STARVED : TIGHT;
  const byMisses = roomy
    ? Math.max(1, ROOMY.fewMisses / missShare) ** 2
    : Math.max(TIGHT.leastGain, Math.min(1, missShare / fewMisses));
  return Math.min(MOST_GAIN, byMisses * Math.max(1, hitShare / MANY_HITS) ** 2);
}

/** One restless viewer says little about the next, and a single play may be the last. */
function expectedSeeks(starts: number, seeks: number, seeksPerStart: number): number {
  const trust = OWN_SEEKS.share + ((1 - OWN_SEEKS.share) * starts) / (starts + OWN_SEEKS.starts);
  return ((trust * seeks + (1 - trust) * starts * seeksPerStart) * (starts + 0.25)) / (starts + 1);
}

/**
 * Takes the faded counts for a forecast of as many events to come.
 * @param seekWorth Seconds of video that an instant start or seek is worth.
 * @param leastHead No head is worth less than this.
 */
export function appraise(
  { index, byteRate }: Layout,
  cells: Cells,
  demand: Demand,
  audience: Audience,
  seekWorth: number,
  leastHead: number,
): Worth {
  const weight = weightNow(demand, audience);
  const { landings, reads } = demand;
  const { profile } = audience;
  const allSeeks = profile.reduce((sum, seeks) => sum + seeks, 0);
  const starts = demand.starts / weight;
  const seeks = demand.seeks / weight;
  const expected = index.format === 'bytes' ? 0 : expectedSeeks(starts, seeks, allSeeks / audience.starts);
  const seekBytes = seekWorth * byteRate;
  const prior = PRIOR_LANDINGS * cells.all.length;
  const priorPerSecond = profile.map(
    (seeks) => (prior * (seeks + 8)) / (allSeeks / profile.length + 8) / index.duration,
  );

  const heads = [];
  const bodies = [];
  let best = 0;
  for (let at = 0; at < cells.all.length; at++) {
    const { headBytes, catchment } = cells.all[at] as Cell;
    const beside = (at > 0 ? (landings[at - 1] ?? 0) : 0) + (landings[at + 1] ?? 0);
    const seen = ((1 - 2 * SPILL) * (landings[at] ?? 0) + SPILL * beside) / weight;
    const imagined = (priorPerSecond[binOf((cells.times[at] as number) / index.duration)] as number) * catchment;
    const arrivals =
      (expected * (seen + imagined)) / (seeks + prior) + (at === 0 ? Math.max(0, starts - FIRST_START_DOUBT) : 0);
    // The first read of a body is no sign of a second.
    const body = Math.max(LEAST_WORTH, (reads[at] ?? 0) / weight - 1);
    const head = Math.max(leastHead, body + (headBytes > 0 ? (arrivals * seekBytes) / headBytes : 0));
    bodies.push(body);
    heads.push(head);
    best = Math.max(best, head);
  }
  // Without the opening no other part can be played at once, so it goes last.
  heads[0] = best;
  return { heads, bodies };
}
