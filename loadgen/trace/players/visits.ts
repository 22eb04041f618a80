import type { PlayerEvent } from './player-event.ts';

/** Where a log has no starts, a viewer has gone after this many seconds without an event. */
const SILENCE = { paused: 1800, playing: 4 * 3600 };

const opens = ({ meaning }: PlayerEvent) => meaning === 'start' || meaning === 'load';
const showsPlay = ({ meaning, from = 0, to = 0 }: PlayerEvent) =>
  ['start', 'play', 'playing', 'seek'].includes(meaning) || (meaning !== 'load' && Math.max(from, to) > 0);

function hasLeft(visit: readonly PlayerEvent[], { t }: PlayerEvent): boolean {
  const last = visit.at(-1) as PlayerEvent;
  const isPaused = last.meaning === 'pause' || last.meaning === 'stop';
  return visit[0]?.meaning !== 'start' && t - last.t > SILENCE[isPaused ? 'paused' : 'playing'];
}

/**
 * Sorts one session's events on one video and parts them into visits. Each start or load begins one, unless the visit
 * began in that same instant, which is only rows out of order.
 */
export function visitsIn<Event extends PlayerEvent>(events: readonly Event[], partsAtSilence: boolean): Event[][] {
  const visits: Event[][] = [];
  for (const event of events.toSorted((a, b) => a.t - b.t)) {
    const visit = visits.at(-1);
    const first = visit?.[0];
    if (!visit || !first || (partsAtSilence && hasLeft(visit, event))) visits.push([event]);
    else if (!opens(event)) visit.push(event);
    else if (event.meaning === 'start' && first.meaning === 'load' && !visit.some(showsPlay)) visit.push(event);
    else if (event.t !== first.t) visits.push([event]);
    else if (!opens(first)) visit.unshift(event);
  }
  const stopLast = (a: Event, b: Event) => a.t - b.t || Number(a.meaning === 'stop') - Number(b.meaning === 'stop');
  return visits.map((visit) => visit.sort(stopLast));
}

/** A visit from where the viewer began to watch. Empty if the video was only loaded. */
export function playedPart<Event extends PlayerEvent>(visit: readonly Event[]): readonly Event[] {
  const { meaning } = visit[0] as Event;
  if (meaning !== 'load' && meaning !== 'position') return visit;
  const first = visit.findIndex(showsPlay);
  if (first < 0) return [];
  // Where no event says that playing began, it was under way at the last position before.
  const isUnderWay = meaning === 'position' && !['start', 'play', 'playing'].includes(visit[first]?.meaning ?? '');
  return visit.slice(isUnderWay ? Math.max(0, first - 1) : first);
}
