import { LIMITS } from './input/limits.ts';
import { type Action, lastTarget, toMillisecond } from './trace.ts';

/** A viewer who has asked for nothing for this long, with nothing left to play, has gone. */
const IDLE_SECONDS = 1800;
/** Standing still for less is a stall or the log's rounding, and no pause. */
const PAUSE_SECONDS = 5;

/**
 * One visit as a server sees it. The playhead is taken to run from each seek through what was fetched since, and to
 * wait where that ends. Wall times and positions are seconds.
 */
export class Playback {
  readonly began: number;
  /** How far the bytes fetched since the last seek play. */
  reached: number;
  /** Where the playhead was, and when, at the last action. */
  mark: { readonly position: number; readonly time: number };
  readonly #duration: number;
  readonly #actions: Action[] = [];

  constructor(duration: number, position: number, began: number) {
    this.began = began;
    this.#duration = duration;
    const to = this.#asTarget(position);
    this.mark = { position: to, time: began };
    this.reached = to;
    this.#add({ event: 'start', to }, began);
  }

  get hasSought(): boolean {
    return this.#actions.some(({ event }) => event === 'seek');
  }

  /** Whether a request at `time` belongs to a later visit. It `opens` if it is for the video's beginning. */
  isOver(time: number, opens: boolean, busyUntil = 0): boolean {
    const idle = time - Math.max(busyUntil, this.#runsDryAt);
    return idle > (opens ? PAUSE_SECONDS : IDLE_SECONDS) || this.#actions.length >= LIMITS.sessionEvents - 4;
  }

  /** More time than the fetched bytes could play was a pause. */
  waitUntil(time: number): void {
    if (time - this.#runsDryAt <= PAUSE_SECONDS) return;
    const position = this.playheadAt(time);
    this.#add({ event: 'pause', from: position }, this.#runsDryAt);
    this.#add({ event: 'play', to: position }, time);
    this.mark = { position, time };
  }

  seek(target: number, time: number): void {
    const to = this.#asTarget(target);
    this.#add({ event: 'seek', from: this.playheadAt(time), to }, time);
    this.mark = { position: to, time };
    this.reached = to;
  }

  /** Unless the viewer is known to have left sooner, they played what had come. */
  finish(leftAt = Number.POSITIVE_INFINITY): Action[] {
    const left = Math.max(this.mark.time, Math.min(leftAt, this.#runsDryAt));
    this.#add({ event: 'stop', from: this.playheadAt(left) }, left);
    return this.#actions;
  }

  playheadAt(time: number): number {
    return toMillisecond(this.mark.position + Math.min(time, this.#runsDryAt) - this.mark.time);
  }

  get #runsDryAt(): number {
    return this.mark.time + Math.max(0, Math.min(this.reached, this.#duration) - this.mark.position);
  }

  #asTarget(position: number): number {
    return toMillisecond(Math.min(position, lastTarget(this.#duration)));
  }

  #add(action: Omit<Action, 'at'>, time: number): void {
    this.#actions.push({ at: toMillisecond(time - this.began), ...action });
  }
}
