import { type Extent, type Extents, subtract, totalBytes, union } from '../../worker/common/extent.ts';
import { type HintedLanding, Hints } from '../../worker/layout/hints.ts';
import type { SeekMap } from '../../worker/layout/jump.ts';
import { MapSchedule } from '../../worker/layout/map-schedule.ts';
import { seekMap } from '../../worker/layout/seek-map.ts';
import type { Edge } from './edge.ts';
import type { World } from './world.ts';

/** The next skip's target moves on with playback, so it is looked at again this often while a run of skips can last. */
const SKIP_CHECKS = { every: 1, for: 8 };
/** How long after the last sign of a viewer the edge's advice to ask again is followed. */
const FOLLOW_SECONDS = 10;

/** What the helper sees of the player, at the present time. */
export interface Player {
  readonly position: number;
  readonly isPlaying: boolean;
  hasBuffered(time: number): boolean;
}

/** The player helper in one viewer's page: it fetches maps, sends hints and lands seeks, by the real rules. */
export class PlayerHelper {
  readonly #world: World;
  readonly #edge: Edge;
  readonly #player: Player;
  readonly #schedule = new MapSchedule();
  readonly #hints = new Hints();
  #quick: Extents | undefined;
  #isFollowing = false;
  #followUntil = 0;
  #hasLeft = false;
  #seeks = 0;
  /** What hints have read from the origin, and the viewer has not. */
  #unused: Extents = [];

  constructor(world: World, edge: Edge, player: Player) {
    this.#world = world;
    this.#edge = edge;
    this.#player = player;
  }

  /** The viewer has done something. */
  wake(): void {
    this.#followUntil = this.#world.now + FOLLOW_SECONDS;
    if (this.#isFollowing || this.#world.conditions.proxy) return;
    this.#isFollowing = true;
    this.#world.agenda.at(this.#schedule.due, () => this.#fetchMap());
  }

  watched(seconds: number): void {
    this.#hints.watch(seconds);
  }

  received(extent: Extent): void {
    if (this.#unused.length > 0) this.#unused = subtract(this.#unused, [extent]);
  }

  /** Where a seek lands. One into the buffer is never moved. */
  land(from: number, target: number, isBuffered: boolean): HintedLanding {
    const { agenda, conditions } = this.#world;
    if (conditions.proxy) this.#quick = this.#edge.quickBytes();
    const seek = ++this.#seeks;
    if (conditions.hints) agenda.after(0, () => this.#checkSkip(seek, target - from, agenda.now + SKIP_CHECKS.for));
    return this.#hints.land(isBuffered ? undefined : this.#mapAround(target), target, from);
  }

  leave(): void {
    this.#hasLeft = true;
    this.#writeOffUnused();
  }

  #writeOffUnused(): void {
    this.#world.tally.unusedHintBytes += totalBytes(this.#unused);
    this.#unused = [];
  }

  #mapAround(time: number): SeekMap | undefined {
    const { maxDrift, maxDriftShare } = this.#world.conditions;
    return this.#quick && seekMap(this.#edge.layout, this.#quick, { maxDrift, maxDriftShare, around: time });
  }

  #fetchMap(): void {
    const { agenda } = this.#world;
    this.#isFollowing = !this.#hasLeft && (this.#player.isPlaying || agenda.now < this.#followUntil);
    if (!this.#isFollowing) return;
    this.#edge.askForMap((map) => {
      this.#quick = map.quick;
      this.#schedule.answered(agenda.now, map);
      agenda.at(this.#schedule.due, () => this.#fetchMap());
    });
  }

  #checkSkip(seek: number, step: number, until: number): void {
    if (this.#hasLeft || seek !== this.#seeks) return;
    const { agenda } = this.#world;
    const { position, isPlaying } = this.#player;
    // Finding points is the slow part, and a move that is no skip gives no target with or without them.
    const map = this.#hints.nextSkip(undefined, position) === undefined ? undefined : this.#mapAround(position + step);
    const next = this.#hints.nextSkip(map, position);
    const isInVideo = next !== undefined && next < this.#edge.layout.index.duration;
    if (isInVideo && !this.#player.hasBuffered(next) && this.#hints.ask(map, next)) this.#sendHint(next);
    if (isPlaying && agenda.now < until) agenda.after(SKIP_CHECKS.every, () => this.#checkSkip(seek, step, until));
  }

  #sendHint(time: number): void {
    this.#edge.hint(time, ({ from, until, fromOrigin }) => {
      this.#hints.answer(time, { near: true, from, until });
      this.#unused = union(this.#unused, fromOrigin);
      if (this.#hasLeft) this.#writeOffUnused();
    });
  }
}
