import { Sorter } from './sorter.ts';
import {
  type Action,
  type CatalogueEntry,
  lastTarget,
  type Session,
  type TraceEvent,
  toMillisecond,
  type Workload,
} from './trace.ts';

/** How long a viewer whose leaving was not logged plays on after the last event. */
const UNLOGGED_STAY = 30;

/**
 * Sorts one session's events on one video and parts them into visits. Each `start` begins one, unless the visit began
 * in that same instant, which is only rows out of order.
 */
export function visitsIn<Event extends TraceEvent>(events: readonly Event[]): Event[][] {
  const visits: Event[][] = [];
  for (const event of events.toSorted((a, b) => a.t - b.t)) {
    const visit = visits.at(-1);
    if (!visit || (event.event === 'start' && event.t !== visit[0]?.t)) visits.push([event]);
    else if (event.event !== 'start') visit.push(event);
    else if (visit[0]?.event !== 'start') visit.unshift(event);
  }
  const stopLast = (a: Event, b: Event) => a.t - b.t || Number(a.event === 'stop') - Number(b.event === 'stop');
  return visits.map((visit) => visit.sort(stopLast));
}

/** Follows the playhead through a visit, to supply the start, the stop and the positions that the log left out. */
export function actionsOf(visit: readonly TraceEvent[], duration: number): Action[] {
  const first = visit[0] as TraceEvent;
  const asTarget = (time: number) => toMillisecond(Math.min(time, lastTarget(duration)));
  let position = asTarget((first.event === 'seek' ? first.from : (first.to ?? first.from)) ?? 0);
  let playing = true;
  let at = 0;
  const actions: Action[] = [{ at, event: 'start', to: position }];
  const playTo = (time: number, logged?: number) => {
    position = toMillisecond(Math.min(duration, logged ?? position + (playing ? time - at : 0)));
    at = toMillisecond(time);
  };

  for (const row of first.event === 'start' ? visit.slice(1) : visit) {
    playTo(toMillisecond(row.t - first.t), row.event === 'seek' ? row.from : (row.from ?? row.to));
    if (row.event === 'seek') {
      const to = asTarget(row.to ?? position);
      actions.push({ at, event: 'seek', from: position, to });
      position = to;
    } else {
      playing = row.event === 'play';
      // Players log a stop when the video ends, and the viewer may carry on from there.
      const event = row.event === 'stop' && row !== visit.at(-1) ? 'pause' : row.event;
      actions.push(playing ? { at, event, to: position } : { at, event, from: position });
    }
  }
  if (actions.at(-1)?.event !== 'stop') {
    playTo(at + (playing ? Math.min(UNLOGGED_STAY, duration - position) : 0));
    actions.push({ at, event: 'stop', from: position });
  }
  return actions;
}

/** Gathers sessions in any order, in bounded memory. */
export class SessionList {
  readonly #sorted = new Sorter<Session>((a, b) => a.startsAt - b.startsAt, { weigh: ({ actions }) => actions.length });

  get count(): number {
    return this.#sorted.count;
  }

  add(session: Session): void {
    this.#sorted.add(session);
  }

  /** The first session starts at time 0. */
  toWorkload(label: string, catalogue: readonly CatalogueEntry[]): Workload {
    const sorted = this.#sorted;
    function* sessions(): Generator<Session> {
      let began: number | undefined;
      for (const session of sorted) {
        began ??= session.startsAt;
        yield { ...session, startsAt: toMillisecond(session.startsAt - began) };
      }
    }
    return { label, catalogue, sessionCount: sorted.count, sessions: { [Symbol.iterator]: sessions } };
  }
}
