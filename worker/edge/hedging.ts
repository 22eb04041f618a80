import { settlesWithin } from '../common/timing.ts';
import { type Lookup, type LookupVisit, lookUp } from './lookup.ts';
import type { Visit } from './visit.ts';

/** The Cache API answers in a few milliseconds. Past this it is no nearer than the origin. */
const NEAR_MS = 50;

/** Whether a far store answers within `HEDGE_AFTER` of the request, so that the origin need not be asked alongside. */
export async function beatsHedge({ edge, begunAt }: Visit, work: Promise<unknown>): Promise<boolean> {
  const headStartMs = begunAt + edge.settings.HEDGE_AFTER * 1000 - Date.now();
  return headStartMs > 0 && settlesWithin(headStartMs, work);
}

/** Begins a lookup, and waits only until it has ended or `isFar`. The caller must then ask the origin alongside. */
export async function lookUpNear(visit: LookupVisit): Promise<{ lookup: Promise<Lookup>; isFar: boolean }> {
  const { edge, key, source } = visit;
  // A hit is spared the timers. The origin must vouch for a token, which is as far as any store.
  if (source === key && edge.manifests.inMemory(key)?.guarded === false) return { lookup: lookUp(visit), isFar: false };

  const far = Promise.withResolvers<void>();
  const lookup = lookUp({ ...visit, onFar: far.resolve });
  let hasEnded = false;
  const ending = lookup
    .catch(() => {})
    .then(() => {
      hasEnded = true;
    });
  await settlesWithin(NEAR_MS, Promise.race([ending, far.promise]));
  if (hasEnded || (await beatsHedge(visit, ending))) return { lookup, isFar: false };
  visit.background(ending);
  return { lookup, isFar: true };
}
