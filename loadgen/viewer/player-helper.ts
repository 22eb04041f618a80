import { type HintedLanding, Hints } from '../../worker/layout/hints.ts';
import type { Client } from './client.ts';
import { HintFeed } from './hint-feed.ts';
import { MapFeed } from './map-feed.ts';
import type { Stretch } from './stretch.ts';

/** A browser fires `timeupdate` this often, which is when the helper notices that something is due. */
const TICK_SECONDS = 0.25;
/** The next skip's target moves on with playback, so it is looked at again this often while a run of skips can last. */
const SKIP_CHECKS = { every: 1, for: 10 };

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

  /** When to {@link look} next, while the video plays. */
  get due(): number {
    const mayBeSkipping = this.#feed?.open && this.#lookedAt < this.#soughtAt + SKIP_CHECKS.for;
    const pause = this.#maps.fetching ? TICK_SECONDS : mayBeSkipping ? SKIP_CHECKS.every : Number.POSITIVE_INFINITY;
    return Math.min(this.#maps.due, this.#lookedAt + pause);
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
  land(at: number, seek: { from: number; target: number; held: boolean }): HintedLanding {
    const map = this.#client.settings.snap && !seek.held ? this.#maps.map : undefined;
    const landing = this.#hints.land(map, seek.target, seek.from);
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
    if (!this.#feed?.open || stretch.holds(time) || !this.#hints.ask(this.#maps.map, time)) return;
    this.#client.clock.during(this.#feed.send(time, at).then((reply) => this.#hints.answer(time, reply)));
  }
}
