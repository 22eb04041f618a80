import { type Action, lastTarget, toMillisecond } from '../trace.ts';
import type { Meaning } from './event-names.ts';
import type { PlayerEvent } from './player-event.ts';

/** How long a viewer whose leaving was not logged plays on after the last event. */
const UNLOGGED_STAY = 30;
/** Clocks and positions are logged to the second, and a moment apart. */
const SLACK = 2;
/** Where the log gives no playback rate, a viewer may be playing this fast. */
const FASTEST_RATE = 2;
/** Two events tell of one seek only within this many seconds. */
const SAME_SEEK = 30;

/** Is told how a log's events were taken. */
export interface Observer {
  /** The event became no action. */
  leftOut(event: PlayerEvent): void;
  /** A seek that no event names. */
  inferredSeek(): void;
  pastTheEnd(): void;
  /** While playing, the position moved by `moved` in `elapsed`. */
  played(moved: number, elapsed: number): void;
}

export interface PlayheadOptions {
  readonly duration: number;
  /** Whether a jump in position is a seek, whatever its event is called. */
  readonly findsJumps: boolean;
  readonly observer: Observer;
}

/** Follows the playhead through a visit, to supply the start, the stop, the positions and the seeks that the log left out. */
class Playhead {
  readonly #options: PlayheadOptions;
  readonly #actions: Action[];
  /** The playhead was at `position` at the time `at`. */
  #at = 0;
  #position: number;
  /** The last position that was logged, and not reckoned. A stall may have held the playhead there. */
  #least: number;
  #playing = true;
  #rate: number | undefined;
  /** A seek that was seen as a jump, and that an event may yet name. */
  #unnamed: Action | undefined;
  #lastSeek: Action | undefined;

  constructor(first: PlayerEvent, options: PlayheadOptions) {
    this.#options = options;
    this.#position = this.#asTarget((first.meaning === 'seek' ? first.from : (first.to ?? first.from)) ?? 0);
    this.#least = this.#position;
    this.#actions = [{ at: 0, event: 'start', to: this.#position }];
  }

  follow(event: PlayerEvent, at: number, isLast: boolean): void {
    const { meaning, from, to } = event;
    const logged = from ?? to;
    const before = this.#actions.length;
    const spansJump = from !== undefined && to !== undefined && Math.abs(to - from) > SLACK;
    if (meaning === 'seek' || (spansJump && this.#options.findsJumps)) this.#takeSeek(event, at);
    else if (logged === undefined || !this.#options.findsJumps) this.#moveOn(at, logged);
    else if (this.#isStale(logged, at)) this.#moveOn(at);
    else this.#takePosition(meaning, logged, at);

    if (meaning === 'play' || (meaning === 'playing' && !this.#playing)) this.#play(at);
    if (meaning === 'pause' || meaning === 'stop') {
      this.#playing = false;
      // Players log a stop when the video ends, and the viewer may carry on from there.
      this.#actions.push({ at, event: meaning === 'stop' && isLast ? 'stop' : 'pause', from: this.#position });
    }
    this.#rate = event.rate ?? this.#rate;
    if (this.#actions.length === before && meaning !== 'seek') this.#options.observer.leftOut(event);
  }

  finish(): Action[] {
    this.#countUnnamed();
    if (this.#actions.at(-1)?.event !== 'stop') {
      const stay = this.#playing ? Math.min(UNLOGGED_STAY, this.#options.duration - this.#position) : 0;
      this.#moveOn(this.#at + stay);
      this.#actions.push({ at: this.#at, event: 'stop', from: this.#position });
    }
    return this.#actions;
  }

  #takeSeek({ meaning, from, to = 0 }: PlayerEvent, at: number): void {
    const seen = this.#unnamed;
    const target = this.#asTarget(to);
    if (seen && at - seen.at <= SAME_SEEK && Math.abs((seen.to ?? 0) - target) <= SLACK) {
      if (meaning === 'seek') this.#unnamed = undefined;
      this.#moveOn(at, target);
      return;
    }
    this.#moveOn(at, from);
    this.#seek(to, meaning === 'seek');
  }

  #takePosition(meaning: Meaning, logged: number, at: number): void {
    const elapsed = at - this.#at;
    const moved = Math.min(logged, this.#options.duration) - this.#position;
    const playable = elapsed * Math.max(1, this.#rate ?? FASTEST_RATE) + SLACK;
    if (this.#playing) this.#options.observer.played(logged - this.#position, elapsed);
    // Some logs have pauses and no plays.
    const tellsOfPlay = meaning === 'play' || meaning === 'playing' || meaning === 'seeking';
    const keptPace = moved > Math.max(SLACK, elapsed / 2) && moved <= playable;
    if (!this.#playing && !tellsOfPlay && keptPace) this.#play(toMillisecond(Math.max(this.#at, at - moved)));

    const jumped = moved > (this.#playing ? playable : SLACK) || this.#position + moved < this.#least - SLACK;
    // A seek's first event may already give its target.
    this.#moveOn(at, jumped || meaning === 'seeking' ? undefined : logged);
    if (jumped) this.#seek(logged, false);
  }

  /** Just after a seek, some players still report where it came from. */
  #isStale(logged: number, at: number): boolean {
    const seek = this.#lastSeek;
    return seek !== undefined && at - seek.at < 1 && Math.abs(logged - (seek.from ?? 0)) < 1;
  }

  #moveOn(at: number, logged?: number): void {
    const reckoned = this.#position + (this.#playing ? (at - this.#at) * (this.#rate ?? 1) : 0);
    this.#position = toMillisecond(Math.min(this.#options.duration, logged ?? reckoned));
    if (logged !== undefined) this.#least = this.#position;
    this.#at = toMillisecond(at);
  }

  #play(at: number): void {
    this.#playing = true;
    this.#actions.push({ at, event: 'play', to: this.#position });
  }

  #seek(target: number, isNamed: boolean): void {
    if (target > this.#options.duration + SLACK) this.#options.observer.pastTheEnd();
    const to = this.#asTarget(target);
    this.#countUnnamed();
    this.#lastSeek = { at: this.#at, event: 'seek', from: this.#position, to };
    this.#unnamed = isNamed ? undefined : this.#lastSeek;
    this.#actions.push(this.#lastSeek);
    this.#position = to;
    this.#least = to;
  }

  #countUnnamed(): void {
    if (this.#unnamed) this.#options.observer.inferredSeek();
  }

  #asTarget(time: number): number {
    return toMillisecond(Math.min(time, lastTarget(this.#options.duration)));
  }
}

export function actionsOf(visit: readonly PlayerEvent[], options: PlayheadOptions): Action[] {
  const first = visit[0] as PlayerEvent;
  const playhead = new Playhead(first, options);
  const last = visit.findLast(({ meaning }) => meaning !== 'position');
  // What follows a final stop is the player being taken down.
  const watched = last?.meaning === 'stop' ? visit.slice(0, visit.lastIndexOf(last) + 1) : visit;
  for (const event of watched) {
    if (event !== first || event.meaning !== 'start')
      playhead.follow(event, toMillisecond(event.t - first.t), event === last);
  }
  for (const event of visit.slice(watched.length)) options.observer.leftOut(event);
  return playhead.finish();
}
