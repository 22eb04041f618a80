import { logNormal, seededRandom } from '../random.ts';
import type { CatalogueEntry, Session, Workload } from '../trace/trace.ts';
import { generateWorkload } from '../workload/generate.ts';
import { type Conditions, ONE_PROXY } from './conditions.ts';

// What the FSJS paper says of its log and its simulation.
const FILES = 7424;
const TOTAL_BYTES = 2_572_949_855_454;
export const PAPER_PLAYS = 279_765;
const DAYS = 10;
const RATE = 1e6;

// Ours, where it says nothing.
const LENGTH_SIGMA = 0.6;
const LENGTH_STEP = 10;
const PLAYS_A_SESSION = 9.98;

/** It has one server, no player's buffer, header or keyframes, and it counts each jump as a play. */
export const PAPER_CONDITIONS: Partial<Conditions> = {
  ...ONE_PROXY,
  segmentSize: { bytes: 2e6 },
  originRate: RATE,
  openingRate: 0,
  keyframeBulk: 0,
  everySeek: true,
};

function paperCatalogue(): CatalogueEntry[] {
  const random = seededRandom(1);
  const weights = Array.from({ length: FILES }, () => logNormal(random, 0, LENGTH_SIGMA));
  const secondsPerWeight = (TOTAL_BYTES * 8) / RATE / weights.reduce((sum, weight) => sum + weight);
  return weights.map((weight, at) => ({
    video: `video-${at + 1}`,
    duration: Math.round((weight * secondsPerWeight) / LENGTH_STEP) * LENGTH_STEP,
    bitrate: RATE,
  }));
}

/** A synthetic log of the shape of the paper's, with the generator's usual viewers, cut off at `plays` starts and seeks. */
export function paperLog(plays = PAPER_PLAYS): Workload {
  const arrivals = PAPER_PLAYS / PLAYS_A_SESSION / (DAYS * 86_400);
  const endless = generateWorkload({ sessions: plays, arrivals, skew: { plays: 0.8, videos: 0.2 } }, paperCatalogue());

  function* sessions(): Generator<Session> {
    let left = plays;
    for (const session of endless.sessions) {
      const { actions } = session;
      const excess = actions.find(({ event }) => (event === 'start' || event === 'seek') && left-- === 0);
      if (excess) {
        const stop = { at: excess.at, event: 'stop', from: excess.from } as const;
        yield { ...session, actions: [...actions.slice(0, actions.indexOf(excess)), stop] };
      } else {
        yield session;
      }
      if (left <= 0) return;
    }
  }
  let sessionCount = 0;
  for (const _ of sessions()) sessionCount++;
  return {
    label: `The shape of the FSJS paper's log, ${FILES} videos, ${plays} plays`,
    catalogue: endless.catalogue,
    sessionCount,
    sessions: { [Symbol.iterator]: sessions },
  };
}
