import { weightOf } from '../common/lru.ts';
import { type DemandEvent, isAsking } from './events.ts';

const EVENTS_A_VIDEO = 100;
/** In weighed events. Those that cost their caller nothing have only a part of the room. */
const ROOM = { all: 10_000, asking: 1000 };

const weigh = ({ key, source = '' }: DemandEvent) => weightOf(key, source);
const sourceOf = ({ key, source }: DemandEvent) => source ?? key;

interface Waiting {
  readonly events: DemandEvent[];
  /** The events that come of bytes sent to a viewer. */
  readonly watched: DemandEvent[];
}

/** The demand for videos that have yet to be indexed. */
export class WaitingDemand {
  readonly #videos = new Map<string, Waiting>();
  #weight = 0;

  get size(): number {
    return this.#videos.size;
  }

  has(key: string): boolean {
    return this.#videos.has(key);
  }

  of(key: string): readonly DemandEvent[] {
    return this.#videos.get(key)?.events ?? [];
  }

  add(event: DemandEvent): void {
    const waiting = this.#videos.get(event.key) ?? { events: [], watched: [] };
    const { events, watched } = waiting;
    if (events.length === 0 && event.type === 'watched') return;
    const asks = isAsking(event);
    if (this.#weight >= (asks ? ROOM.asking : ROOM.all) || (asks ? events : watched).length >= EVENTS_A_VIDEO) return;
    events.push(event);
    if (!asks) watched.push(event);
    this.#videos.set(event.key, waiting);
    this.#weight += weigh(event);
  }

  /** With `source`, only what came by that path: another viewer's token may fare better. */
  remove(key: string, source?: string): void {
    const events = this.of(key);
    this.#videos.delete(key);
    this.#weight = this.size === 0 ? 0 : events.reduce((left, event) => left - weigh(event), this.#weight);
    if (source !== undefined) for (const event of events) if (sourceOf(event) !== source) this.add(event);
  }

  /** The video with the most demand of one kind, by its latest path, so that single requests cannot hold it up. */
  mostWanted(isWatched: boolean, isBusy: (key: string) => boolean): { key: string; source: string } | undefined {
    let best: readonly DemandEvent[] = [];
    for (const [key, { events, watched }] of this.#videos) {
      const counted = isWatched || watched.length > 0 ? watched : events;
      if (watched.length > 0 === isWatched && counted.length > best.length && !isBusy(key)) best = counted;
    }
    const latest = best.at(-1);
    return latest && { key: latest.key, source: sourceOf(latest) };
  }
}
