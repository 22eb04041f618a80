import { Sorter } from './sorter.ts';
import { type Action, lastTarget, type Session, type TraceEvent, toMillisecond } from './trace.ts';

/** How long a viewer whose leaving was not logged plays on after the last event. */
const UNLOGGED_STAY = 30;

export const compareText = (a: string, b: string) => (a < b ? -1 : Number(a > b));

/** The order that {@link toSessions} needs. */
export const bySession = (a: TraceEvent, b: TraceEvent) =>
  compareText(a.session, b.session) || compareText(a.video, b.video) || a.t - b.t;

/** A visit is one session's events on one video, from a `start` (or the first event) up to the next. */
function* visitsIn(events: Iterable<TraceEvent>): Generator<TraceEvent[]> {
  let visit: TraceEvent[] = [];
  for (const event of events) {
    const first = visit[0];
    if (first && (event.event === 'start' || event.session !== first.session || event.video !== first.video)) {
      yield visit;
      visit = [];
    }
    visit.push(event);
  }
  if (visit.length > 0) yield visit;
}

/** Follows the playhead through a visit, to supply the start, the stop and the positions that the log left out. */
function actionsOf(visit: readonly TraceEvent[], duration: number): Action[] {
  const first = visit[0] as TraceEvent;
  const asTarget = (time: number) => Math.min(time, lastTarget(duration));
  let position = asTarget((first.event === 'seek' ? first.from : (first.to ?? first.from)) ?? 0);
  let playing = true;
  let at = 0;
  const actions: Action[] = [{ at, event: 'start', to: position }];
  const playTo = (time: number, logged?: number) => {
    position = toMillisecond(Math.min(duration, logged ?? position + (playing ? time - at : 0)));
    at = toMillisecond(time);
  };

  for (const row of first.event === 'start' ? visit.slice(1) : visit) {
    playTo(row.t - first.t, row.event === 'seek' ? row.from : (row.from ?? row.to));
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

/**
 * Turns events sorted {@link bySession} into sessions in order of their start, the first at time 0.
 * Each has a unique id, a start and a stop, and every position given and within the video.
 */
export function toSessions(
  events: Iterable<TraceEvent>,
  durationOf: (video: string) => number,
): { sessions: Iterable<Session>; sessionCount: number } {
  const sorted = new Sorter<Session>((a, b) => a.startsAt - b.startsAt, { weigh: ({ actions }) => actions.length });
  let previous: string | undefined;
  let repeat = 1;
  let began = Number.POSITIVE_INFINITY;
  for (const visit of visitsIn(events)) {
    const { session, video, t } = visit[0] as TraceEvent;
    repeat = session === previous ? repeat + 1 : 1;
    previous = session;
    began = Math.min(began, t);
    const id = repeat === 1 ? session : `${session}#${repeat}`;
    sorted.add({ id, video, startsAt: t, actions: actionsOf(visit, durationOf(video)) });
  }
  function* sessions(): Generator<Session> {
    for (const session of sorted) yield { ...session, startsAt: toMillisecond(session.startsAt - began) };
  }
  return { sessions: { [Symbol.iterator]: sessions }, sessionCount: sorted.count };
}
