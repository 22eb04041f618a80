import type { PolicySettings } from '../../worker/policy/settings.ts';
import { Heap } from '../trace/heap.ts';
import type { Workload } from '../trace/trace.ts';
import type { Conditions } from './conditions.ts';
import { Edge } from './edge.ts';
import type { Library } from './library.ts';
import type { Tally } from './tally.ts';
import { NEVER, Viewer } from './viewer.ts';

export interface Outcome {
  /** Of all that followed the warm-up. */
  readonly tally: Tally;
  /** From the end of the warm-up to the last arrival. */
  readonly seconds: number;
}

/** Plays a workload, in order of time, against one policy with one budget in bytes. */
export function simulate(
  { sessions, sessionCount }: Workload,
  library: Library,
  budget: number,
  settings: PolicySettings,
  conditions: Conditions,
): Outcome {
  const edge = new Edge(library, budget, settings, conditions);
  const viewers = new Heap<Viewer>((a, b) => a.dueAt - b.dueAt);

  function runUntil(end: number): void {
    for (let viewer = viewers.top; viewer && viewer.dueAt <= end; viewer = viewers.top) {
      edge.advanceTo(viewer.dueAt);
      viewer.step(viewer.dueAt);
      if (viewer.dueAt === NEVER) viewers.pop();
      else viewers.replaceTop(viewer);
    }
  }

  const unmeasured = Math.floor(sessionCount * conditions.warmup);
  let arrived = 0;
  let measuredFrom = 0;
  let lastArrival = 0;
  for (const session of sessions) {
    lastArrival = session.startsAt;
    runUntil(lastArrival);
    edge.advanceTo(lastArrival);
    if (arrived++ === unmeasured) {
      edge.closeTally(lastArrival);
      measuredFrom = lastArrival;
    }
    viewers.push(new Viewer(session, edge, conditions));
  }
  runUntil(NEVER);
  return { tally: edge.closeTally(NEVER), seconds: lastArrival - measuredFrom };
}
