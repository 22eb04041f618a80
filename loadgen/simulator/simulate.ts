import type { PolicySettings } from '../../worker/policy/settings.ts';
import { seededRandom, weightedPicker, zipfShares } from '../random.ts';
import type { Workload } from '../trace/trace.ts';
import { NEVER } from './agenda.ts';
import { bytesOf, type Conditions } from './conditions.ts';
import { Ledger } from './ledger.ts';
import type { Library } from './library.ts';
import { Location } from './location.ts';
import { Tally } from './tally.ts';
import { Viewer } from './viewer.ts';
import { World } from './world.ts';

export interface Outcome {
  /** Of all that followed the warm-up. */
  readonly tally: Tally;
  /** From the end of the warm-up to the last arrival. */
  readonly seconds: number;
  /** Of all the videos that were indexed. */
  readonly keyframes: number;
}

/** Gives each viewer's location, by the viewer's place in the workload. */
function locationDealer({ locations, locationZipf }: Conditions): (viewer: number) => number {
  if (locationZipf === 0) return (viewer) => viewer % locations;
  const [pick, random] = [weightedPicker(zipfShares(locations, locationZipf)), seededRandom(1)];
  return () => pick(random);
}

/** Plays a workload, in order of time, against one policy with one budget in bytes. */
export function simulate(
  { sessions, sessionCount }: Workload,
  library: Library,
  budget: number,
  settings: PolicySettings,
  conditions: Conditions,
): Outcome {
  const world = new World(conditions);
  const ledger = new Ledger(world, library, budget, settings);
  const cacheBytes = bytesOf(conditions.nearCache, library.bytes);
  const locations = Array.from({ length: conditions.locations }, () => new Location(world, ledger, cacheBytes));
  const locationOf = locationDealer(conditions);

  const unmeasured = Math.floor(sessionCount * conditions.warmup);
  let arrived = 0;
  let measuredFrom = 0;
  let lastArrival = 0;
  for (const session of sessions) {
    lastArrival = session.startsAt;
    world.agenda.runUntil(lastArrival);
    if (arrived === unmeasured) {
      world.tally = new Tally();
      measuredFrom = lastArrival;
    }
    const location = locations[locationOf(arrived++)] as Location;
    new Viewer(world, location.edgeFor(session.video), session).step();
  }
  world.agenda.runUntil(NEVER);
  return { tally: world.tally, seconds: lastArrival - measuredFrom, keyframes: ledger.keyframes };
}
