import { type Extent, totalBytes } from '../../worker/common/extent.ts';
import type { Action, Session } from '../trace/trace.ts';
import type { Edge } from './edge.ts';
import { type Player, PlayerHelper } from './player-helper.ts';
import { aim } from './seek-rules.ts';
import { Stretch } from './stretch.ts';
import type { World } from './world.ts';

/** A master playlist and a media playlist. */
const PLAYLISTS = 2;

/** One session, played against one location. Actions keep the trace's times, whatever the waits. */
export class Viewer implements Player {
  readonly #world: World;
  readonly #edge: Edge;
  readonly #session: Session;
  readonly #helper: PlayerHelper | undefined;
  #next = 0;
  /** Where the playhead was at the last step, and when that was. */
  #playhead = 0;
  #steppedAt: number;
  #paused = false;
  /** The last landing less the target that the trace gave for it. */
  #shift = 0;
  #stretch: Stretch | undefined;

  constructor(world: World, edge: Edge, session: Session) {
    this.#world = world;
    this.#edge = edge;
    this.#session = session;
    this.#helper = world.conditions.snap ? new PlayerHelper(world, edge, this) : undefined;
    this.#steppedAt = session.startsAt;
  }

  get position(): number {
    const played = this.#paused || !this.#stretch ? 0 : this.#world.now - this.#steppedAt;
    return Math.min(this.#edge.layout.index.duration, this.#playhead + played);
  }

  get isPlaying(): boolean {
    return !this.#paused && this.position < this.#edge.layout.index.duration;
  }

  hasBuffered(time: number): boolean {
    return !this.#world.conditions.everySeek && this.#stretch?.hasBuffered(time, this.position) === true;
  }

  /** Does what is due, and puts the next step on the agenda. */
  readonly step = (): void => {
    const { agenda, now } = this.#world;
    const { startsAt, actions } = this.#session;
    this.#playOn();
    const action = actions[this.#next];
    if (action && startsAt + action.at <= now) {
      this.#next++;
      this.#act(action);
      this.#helper?.wake();
    }
    const next = actions[this.#next];
    if (!next) {
      this.#helper?.leave();
      return;
    }
    const untilReport = this.#stretch?.untilReport(this.#playhead, this.isPlaying) ?? Number.POSITIVE_INFINITY;
    agenda.at(Math.min(startsAt + next.at, now + untilReport), this.step);
  };

  #playOn(): void {
    const { tally, now } = this.#world;
    const played = this.position - this.#playhead;
    this.#playhead += played;
    this.#steppedAt = now;
    tally.watchedSeconds += played;
    tally.watchedBytes += played * this.#edge.layout.byteRate;
    this.#helper?.watched(played);
    const received = this.#stretch?.advance(this.#playhead);
    if (received) this.#helper?.received(received);
  }

  #act(action: Action): void {
    if (action.event === 'start') this.#start(action.to ?? 0);
    else if (action.event === 'seek') this.#seek(action);
    else if (action.event === 'stop') this.#leaveStretch();
    else this.#paused = action.event === 'pause';
  }

  #start(time: number): void {
    const { layout } = this.#edge;
    const { tally } = this.#world;
    const header = { start: 0, end: totalBytes(layout.index.opening) };
    const { start, end } = layout.needed(time)[0] as Extent;
    const isTitle = this.#world.conditions.titleSegment !== undefined;
    const isApart = isTitle || start > header.end;
    const apart = isApart && header.end > 0 ? this.#edge.open(header) : undefined;
    if (apart) {
      tally.mediaRequests += isTitle ? PLAYLISTS : 1;
      this.#edge.deliver(header, this.#edge.kept);
    }
    const { wait, opened } = this.#open(time, { start: isApart ? start : 0, end });
    tally.starts.record(wait + (apart?.reply.arrival(header.end) ?? 0), {
      instant: opened.instant && (apart?.instant ?? true),
      near: opened.near && (apart?.near ?? true),
    });
    this.#edge.play({ kind: 'start', time });
  }

  #seek(action: Action): void {
    const { layout } = this.#edge;
    const { tally } = this.#world;
    const { from, target } = aim(action, this.#playhead, this.#shift, layout.index.duration);
    const isBuffered = this.hasBuffered(target);
    const { time, hinted } = this.#helper?.land(from, target, isBuffered) ?? { time: target, hinted: false };
    this.#shift = time - (action.to ?? 0);
    if (isBuffered) {
      tally.bufferedSeeks++;
      this.#playhead = time;
      return;
    }
    this.#leaveStretch();
    const stretch = this.#open(time, layout.needed(time)[0] as Extent);
    tally.seeks.record(stretch.wait, stretch.opened);
    tally.drift += Math.abs(time - target);
    tally.maxDrift = Math.max(tally.maxDrift, Math.abs(time - target));
    if (hinted) tally.hintedSeeks++;
    if (time < target) tally.extraBytes += stretch.extraBytes(target);
    this.#edge.play({ kind: 'seek', time });
  }

  #open(landing: number, needed: Extent): Stretch {
    this.#playhead = landing;
    this.#stretch = new Stretch(this.#world, this.#edge, landing, needed);
    return this.#stretch;
  }

  #leaveStretch(): void {
    this.#stretch?.leave();
    this.#stretch = undefined;
  }
}
