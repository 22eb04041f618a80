import { Hints } from '../../worker/layout/hints.ts';
import type { Aim } from '../simulator/seek-rules.ts';
import type { Client } from './client.ts';
import { HintFeed } from './hint-feed.ts';
import { MapFeed } from './map-feed.ts';
import type { Stretch } from './stretch.ts';

/** A browser fires `timeupdate` this often, which is when the helper notices that something is due. */
const TICK_SECONDS = 0.25;
/** The next skip's target moves on with playback, so it is looked at again this often while a run of skips can last. */
const SKIP_CHECKS = { every: 1, for: 10 };

/** While a video is paused, the map's advice to ask again is followed for this long. */
const FOLLOW_SECONDS = 10;
/** A shorter move is a frame step, which stays exact and does not end a run of skips. */
const SHORTEST_SNAPPED_SECONDS = 1;

/** What the player helper in a page does for one viewer: it fetches maps, sends hints and lands seeks. */
export class PlayerHelper {
  readonly #client: Client;
  readonly #maps: MapFeed;
  readonly #hints = new Hints();
  readonly #feed: HintFeed | undefined;
  #lookedAt = 0;
  #position: number | undefined;
  #soughtAt = Number.NEGATIVE_INFINITY;

  constructor(client: Client, videoPath: string) {
    this.#client = client;
    this.#maps = new MapFeed(client, videoPath);
    this.#feed = client.settings.hints === 'none' ? undefined : new HintFeed(client, videoPath);
  }

  /** When to {@link look} next. */
  nextDue(pausedSince: number | undefined): number {
    const { due, fetching, map } = this.#maps;
    if (fetching) return Math.min(due, this.#lookedAt + TICK_SECONDS);
    if (pausedSince !== undefined) {
      return map?.refreshAfter !== undefined && due < pausedSince + FOLLOW_SECONDS ? due : Number.POSITIVE_INFINITY;
    }
    const mayBeSkipping = this.#feed && this.#lookedAt < this.#soughtAt + SKIP_CHECKS.for;
    return mayBeSkipping ? Math.min(due, this.#lookedAt + SKIP_CHECKS.every) : due;
  }

  /** Does what is due for a viewer whose playhead is at `position`. */
  look(at: number, position: number, stretch: Stretch): void {
    this.#lookedAt = at;
    this.#hints.watch(Math.max(0, position - (this.#position ?? position)));
    this.#position = position;
    this.#maps.refreshIfDue(at);
    const next = this.#hints.nextSkip(this.#maps.map, position);
    if (next !== undefined) this.#hint(next, at, stretch);
  }

  /** The pointer rests where the viewer is about to click. No trace says so, and only `all` takes it for granted. */
  pointAt(at: number, target: number, stretch: Stretch): void {
    if (this.#client.settings.hints === 'all') this.#hint(target, at, stretch);
  }

  /** Where a seek lands. One whose bytes the viewer has already asked for is never moved. */
  land(at: number, { from, target }: Aim, held: boolean): { time: number; hinted: boolean } {
    const map = this.#client.settings.snap && !held ? this.#maps.map : undefined;
    const isStep = Math.abs(target - from) < SHORTEST_SNAPPED_SECONDS;
    const landing = isStep ? { time: target, hinted: false } : this.#hints.land(map, target, from);
    this.#feed?.landed(landing.time);
    this.#position = landing.time;
    this.#soughtAt = at;
    return landing;
  }

  /** Call it once the viewer has left and every reply is in. */
  account(bytesPerSecond: number): void {
    this.#feed?.account(bytesPerSecond);
  }

  #hint(time: number, at: number, stretch: Stretch): void {
    const { map } = this.#maps;
    if (!map || !this.#feed || this.#feed.isResting(at) || stretch.holds(time)) return;
    if (!this.#hints.ask(map, time)) return;
    this.#client.clock.during(this.#feed.send(time, at).then((reply) => this.#hints.answer(time, reply)));
  }
}
