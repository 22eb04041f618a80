import { startOrigin } from '../../../cli/origin/server.ts';
import type { LoadResult } from '../../../loadgen/results/result.ts';
import { Library } from '../../../loadgen/runner/library.ts';
import type { PlanOptions } from '../../../loadgen/runner/plan.ts';
import { type RunOptions, runLoad } from '../../../loadgen/runner/run-load.ts';
import { Site } from '../../../loadgen/runner/site.ts';
import type { Action, CatalogueEntry, Session } from '../../../loadgen/trace/trace.ts';
import { withServers } from './rig.ts';

/** The videos' indexes, from an origin of their own, so that learning them touches no cache and no count. */
export function learnCatalogue(catalogue: readonly CatalogueEntry[]): Promise<Library> {
  return withServers(async (keep) => {
    const library = new Library(new Site(keep(await startOrigin({ catalogue })).url));
    await library.learn(catalogue.map(({ video }) => video));
    return library;
  });
}

/** A viewer who opens `video` at its beginning, does `between`, and leaves after `stays` seconds. */
export function viewing(video: string, startsAt: number, stays: number, between: readonly Action[] = []): Session {
  const actions: Action[] = [{ at: 0, event: 'start', to: 0 }, ...between, { at: stays, event: 'stop' }];
  return { id: `${video} ${startsAt}`, video, startsAt, actions };
}

/** The session of a viewer who stays for `seconds` at most. */
export function leavingBy(session: Session, seconds: number): Session {
  const early = session.actions.filter(({ at }) => at < seconds);
  return early.length === session.actions.length
    ? session
    : { ...session, actions: [...early, { at: seconds, event: 'stop' }] };
}

/** Plays sessions with no warm-up unless told. A failed request would spoil any figure, so it throws. */
export async function play(options: PlanOptions & RunOptions): Promise<LoadResult> {
  const result = await runLoad({ warmup: 0, ...options });
  if (result.summary.failedRequests > 0) throw new Error(`${result.name}: ${result.failures.join(' ')}`);
  return result;
}

export const meanOf = ({ metrics }: LoadResult, name: 'seek_wait' | 'start_wait' | 'drift') =>
  metrics[name].avg ?? Number.NaN;
