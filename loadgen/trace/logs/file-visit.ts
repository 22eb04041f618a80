import type { Extent } from '../../../worker/common/extent.ts';
import { type Layout, lastAtMost, READ_BLOCK } from '../../../worker/layout/layout.ts';
import type { Lane } from '../../../worker/media/media-index.ts';
import { Playback } from '../playback.ts';
import type { Action } from '../trace.ts';
import type { MediaRequest } from './requests.ts';
import type { Visit } from './visits.ts';

/** A server logs bytes that only reached socket buffers, so a player may resume this far short of them. */
const IN_FLIGHT_BYTES = 8e6;
/** How far a player reads from where the index says, as it rounds to blocks and looks for its audio. */
const SLACK_BYTES = 2 * READ_BLOCK;
/** Browsers often send two nearby requests, moments apart, for one seek. */
const SAME_SEEK = { moments: 1, distance: 5 };
const LEAST_PLAY_SECONDS = 1;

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
 * One visit to a file, rebuilt from its requests. The edge must tell a seek as a request arrives; a log also shows how
 * each reply ended and so where the playhead was, which tells a seek back within bytes that were sent.
 */
export class FileVisit implements Visit<MediaRequest> {
  readonly playback: Playback;
  readonly #layout: Layout;
  /** The bytes fetched since the last seek. */
  #run: Extent;
  #latest: MediaRequest;

  constructor(layout: Layout, first: MediaRequest) {
    this.#layout = layout;
    this.#latest = first;
    this.#run = { start: first.start, end: first.start + first.sent };
    this.playback = new Playback(layout.index.duration, layout.timeAt(first.start), first.began);
    this.playback.reached = this.#timeReachedBy(this.#run.end);
  }

  /** Takes the viewer's next request, or answers false if that begins a new visit. */
  accepts(request: MediaRequest): boolean {
    const { began, start, sent } = request;
    const { playback } = this;
    if (playback.isOver(began, start === 0, this.#latest.ended)) return false;

    const resumes = this.#resumesCutReply(request);
    if (resumes) this.#fetched(this.#run.start, start);
    const continues = resumes || this.#continuesRun(request);
    playback.waitUntil(began);
    if (continues) {
      this.#fetched(this.#run.start, Math.max(this.#run.end, start + sent));
    } else {
      playback.seek(this.#layout.timeAt(start), began);
      this.#fetched(start, start + sent);
    }
    this.#latest = request;
    return true;
  }

  /** A page that only shows a video's length reads its header, and too little more to play. */
  get omission(): 'probe' | undefined {
    const { reached, hasSought } = this.playback;
    return !hasSought && reached < Math.min(LEAST_PLAY_SECONDS, this.#layout.index.duration / 2) ? 'probe' : undefined;
  }

  /** A viewer who cut the last reply short left then; any other played what had come. */
  finish(): Action[] {
    return this.playback.finish(this.#wasCut ? this.#latest.ended : undefined);
  }

  #fetched(start: number, end: number): void {
    this.#run = { start, end };
    this.playback.reached = this.#timeReachedBy(end);
  }

  #continuesRun({ start, began }: MediaRequest): boolean {
    const target = this.#layout.timeAt(start);
    const { position, time } = this.playback.mark;
    if (began - time <= SAME_SEEK.moments && Math.abs(target - position) <= SAME_SEEK.distance) return true;
    if (start < this.#run.start - SLACK_BYTES || start > this.#run.end + SLACK_BYTES) return false;
    return this.#timeReachedBy(start) >= this.playback.playheadAt(began) - SAME_SEEK.distance;
  }

  /** Such a request shows how much of the last reply really arrived. */
  #resumesCutReply({ start }: MediaRequest): boolean {
    const unread = this.#latest.start + this.#latest.sent - start;
    return this.#wasCut && start > this.#latest.start && unread >= 0 && unread <= IN_FLIGHT_BYTES;
  }

  get #wasCut(): boolean {
    const { start, sent, length } = this.#latest;
    return sent < Math.min(length ?? Number.POSITIVE_INFINITY, this.#layout.index.size - start);
  }

  /** How far the bytes before `offset` play, on a straight line between keyframes. */
  #timeReachedBy(offset: number): number {
    const { start: starts, limit } = this.#layout.index.lanes[0] as Lane;
    const keyframe = lastAtMost(starts, offset);
    const [low, high] = [starts[keyframe] as number, starts[keyframe + 1] ?? limit];
    const [from, to] = [this.#layout.keyframeTime(keyframe), this.#layout.keyframeTime(keyframe + 1)];
    return from + (to - from) * Math.min(1, Math.max(0, (offset - low) / Math.max(1, high - low)));
  }
}
