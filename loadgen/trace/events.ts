import { Heap } from './heap.ts';
import { type Action, type Session, type TraceEvent, toMillisecond } from './trace.ts';

interface Cursor {
  readonly session: Session;
  readonly order: number;
  action: number;
  t: number;
}

/** Interleaves sessions that come in order of their start, holding only those that overlap. */
export function* eventsOf(sessions: Iterable<Session>): Generator<TraceEvent> {
  const open = new Heap<Cursor>((a, b) => a.t - b.t || a.order - b.order);

  function* upTo(time: number): Generator<TraceEvent> {
    for (let cursor = open.top; cursor && cursor.t <= time; cursor = open.top) {
      const { id, video, startsAt, actions } = cursor.session;
      const { event, from, to } = actions[cursor.action] as Action;
      yield { t: cursor.t, session: id, video, event, from, to };
      const next = actions[++cursor.action];
      if (next) {
        cursor.t = toMillisecond(startsAt + next.at);
        open.replaceTop(cursor);
      } else {
        open.pop();
      }
    }
  }

  let order = 0;
  for (const session of sessions) {
    yield* upTo(session.startsAt);
    open.push({ session, order: order++, action: 0, t: session.startsAt });
  }
  yield* upTo(Number.POSITIVE_INFINITY);
}
