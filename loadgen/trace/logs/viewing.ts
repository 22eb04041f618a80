import { type Layout, lastAtMost, READ_BLOCK } from '../../../worker/layout/layout.ts';
import type { Lane } from '../../../worker/media/media-index.ts';
import { LIMITS } from '../input/limits.ts';
import { type Action, lastTarget, toMillisecond } from '../trace.ts';
import type { MediaRequest } from './requests.ts';

/** A viewer who has asked for nothing for this long, with nothing left to play, has gone. */
const IDLE_SECONDS = 1800;
/** Standing still for less is a stall or the log's rounding, and no pause. */
const PAUSE_SECONDS = 5;
/** A server logs bytes that only reached socket buffers, so a player may resume this far short of them. */
const IN_FLIGHT_BYTES = 8e6;
/** How far a player reads from where the index says, as it rounds to blocks and looks for its audio. */
const SLACK_BYTES = 2 * READ_BLOCK;
/** Browsers often send two nearby requests, moments apart, for one seek. */
const SAME_SEEK = { moments: 1, distance: 5 };

/** Whether a request is for the pictures, and not for an index at the file's end or a track stored apart. */
export function readsPictures({ index }: Layout, { start }: MediaRequest): boolean {
  const { start: starts, limit } = index.lanes[0] as Lane;
  if (start === 0) return true;
  const first = starts[0] as number;
  const inTail = index.opening.some((box) => box.start > first && start > box.start - READ_BLOCK && start < box.end);
  const inHead = start < (index.opening[0]?.end ?? 0);
  return !inTail && start < limit && (inHead || start > first - SLACK_BYTES);
}

/**
 * One visit, rebuilt from its requests. The playhead is taken to run from each seek through the bytes fetched since,
 * and to wait where they end.
 */
export class Viewing {
  readonly began: number;
  readonly #layout: Layout;
  readonly #actions: Action[] = [];
  /** The bytes fetched since the last seek. */
  #run = { start: 0, end: 0 };
  /** Where the playhead was, and when, at the last action. */
  #mark = { position: 0, time: 0 };
  #latest: MediaRequest;

  constructor(layout: Layout, first: MediaRequest) {
    this.#layout = layout;
    this.began = first.began;
    this.#latest = first;
    this.#jump('start', first);
  }

  /** Takes the viewer's next request, or answers false if that begins a new visit. */
  accepts(request: MediaRequest): boolean {
    const { began, start } = request;
    const idle = began - Math.max(this.#latest.ended, this.#runsDryAt);
    const reopens = start === 0 && idle > PAUSE_SECONDS;
    if (idle > IDLE_SECONDS || reopens || this.#actions.length >= LIMITS.sessionEvents - 4) return false;

    const resumes = this.#resumesCutReply(request);
    if (resumes) this.#run.end = start;
    const continues = resumes || this.#continuesRun(request);
    if (began - this.#runsDryAt > PAUSE_SECONDS) {
      const position = this.#playheadAt(began);
      this.#add({ event: 'pause', from: position }, this.#runsDryAt);
      this.#add({ event: 'play', to: position }, began);
      this.#mark = { position, time: began };
    }
    if (continues) this.#run.end = Math.max(this.#run.end, start + request.sent);
    else this.#jump('seek', request);
    this.#latest = request;
    return true;
  }

  /** A viewer who cut the last reply short left then; any other played what had come. */
  finish(): Action[] {
    const cutAt = this.#wasCut ? this.#latest.ended : Number.POSITIVE_INFINITY;
    const left = Math.max(this.#mark.time, Math.min(cutAt, this.#runsDryAt));
    this.#add({ event: 'stop', from: this.#playheadAt(left) }, left);
    return this.#actions;
  }

  #continuesRun({ start, began }: MediaRequest): boolean {
    const target = this.#layout.timeAt(start);
    const { position, time } = this.#mark;
    if (began - time <= SAME_SEEK.moments && Math.abs(target - position) <= SAME_SEEK.distance) return true;
    if (start < this.#run.start - SLACK_BYTES || start > this.#run.end + SLACK_BYTES) return false;
    return this.#timeReachedBy(start) >= this.#playheadAt(began) - SAME_SEEK.distance;
  }

  /** Such a request shows how much of the last reply really arrived. */
  #resumesCutReply({ start }: MediaRequest): boolean {
    const unread = this.#latest.start + this.#latest.sent - start;
    return this.#wasCut && start > this.#latest.start && unread >= 0 && unread <= IN_FLIGHT_BYTES;
  }

  get #wasCut(): boolean {
    return this.#latest.sent < (this.#latest.length ?? this.#layout.index.size);
  }

  #jump(event: 'start' | 'seek', { start, sent, began }: MediaRequest): void {
    const to = toMillisecond(Math.min(this.#layout.timeAt(start), lastTarget(this.#layout.index.duration)));
    this.#add(event === 'seek' ? { event, from: this.#playheadAt(began), to } : { event, to }, began);
    this.#mark = { position: to, time: began };
    this.#run = { start, end: start + sent };
  }

  #add(action: Omit<Action, 'at'>, time: number): void {
    this.#actions.push({ at: toMillisecond(time - this.began), ...action });
  }

  /** How far the bytes before `offset` play, on a straight line between keyframes. */
  #timeReachedBy(offset: number): number {
    const { start: starts, limit } = this.#layout.index.lanes[0] as Lane;
    const keyframe = lastAtMost(starts, offset);
    const [low, high] = [starts[keyframe] as number, starts[keyframe + 1] ?? limit];
    const [from, to] = [this.#layout.keyframeTime(keyframe), this.#layout.keyframeTime(keyframe + 1)];
    return from + (to - from) * Math.min(1, Math.max(0, (offset - low) / Math.max(1, high - low)));
  }

  get #runsDryAt(): number {
    return this.#mark.time + Math.max(0, this.#timeReachedBy(this.#run.end) - this.#mark.position);
  }

  #playheadAt(time: number): number {
    return toMillisecond(this.#mark.position + Math.min(time, this.#runsDryAt) - this.#mark.time);
  }
}
