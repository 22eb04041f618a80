import { type SegmentRead, Viewers } from '../../../worker/layout/viewers.ts';
import { Playback } from '../playback.ts';
import type { Action } from '../trace.ts';
import type { Visit } from './visits.ts';

/** No player buffers this many seconds ahead. */
const DOWNLOAD_LEAD = 900;

/** One viewer's read of a title's picture, or of its sound where it has none. */
export interface SegmentRequest extends SegmentRead {
  readonly title: string;
  readonly viewer: string;
  readonly began: number;
}

/** One visit to an HLS or DASH title, whose seeks are told as the edge tells them. */
export class TitleVisit implements Visit<SegmentRequest> {
  readonly playback: Playback;
  omission: 'download' | undefined;
  readonly #viewers = new Viewers();
  /** Where the last seek landed. */
  #runStart: number;

  constructor(duration: number, first: SegmentRequest) {
    this.playback = new Playback(duration, first.time, first.began);
    this.#runStart = first.time;
    this.#isPlay(first);
    this.playback.reached = first.time + first.duration;
  }

  accepts(request: SegmentRequest): boolean {
    const { time, duration, began } = request;
    const { playback } = this;
    if (playback.isOver(began, time === 0)) return false;
    // The edge passes over a seek that comes hard on another, or that takes up an earlier run.
    const leavesRun = time > playback.reached + 2 * duration || time + 2 * duration < this.#runStart;
    // It also forgets a viewer who pauses for long.
    const isNext = Math.abs(time - playback.reached) < duration / 2;
    playback.waitUntil(began);
    if ((this.#isPlay(request) && !isNext) || leavesRun) {
      playback.seek(time, began);
      this.#runStart = time;
    }
    playback.reached = Math.max(playback.reached, time + duration);
    if (playback.reached - playback.playheadAt(began) > DOWNLOAD_LEAD) this.omission = 'download';
    return true;
  }

  finish(): Action[] {
    return this.playback.finish();
  }

  #isPlay(request: SegmentRequest): boolean {
    return this.#viewers.readSegment('', request, request.began * 1000);
  }
}
