import type { Hints } from '../../layout/hints.ts';
import { type Landing, type SeekMap, safelyPast } from '../../layout/jump.ts';
import { isBuffered, isChromium, isStreamed } from './engine.ts';
import { chapterStarts } from './libraries.ts';

/** The `detail` of a `snapseek` event. Times are in seconds. */
export interface Snap {
  readonly requested: number;
  readonly time: number;
  readonly from: number;
  readonly reason: 'back' | 'forward';
}

export interface Seek {
  readonly requested: number;
  /** Where the viewer is, and where they were when the drag began, if this seek is part of one. */
  readonly position: number;
  readonly from: number;
  /** The browser is already at work on it, as with its own controls. */
  readonly begun: boolean;
  /** The page is taking up where the viewer left off, and must skip nothing. */
  readonly resumes: boolean;
}

/** Shorter moves are frame steps, or a streaming player's nudges over a gap. */
export const SHORTEST_SNAPPED_SECONDS = 1;
/** Controls round a time a little differently from one event to the next. */
const SAME_TARGET_SECONDS = 0.05;
/** A target that is set again before this much has played is the same click: once on press, once on release. */
const SAME_CLICK_SECONDS = 1;

/** A streaming player that seeks to its own start position is already loading from there. */
const isStreamStarting = (video: HTMLMediaElement) =>
  isStreamed(video) && video.buffered.length + video.played.length === 0;

/** Firefox and WebKit finish the request of a seek that has begun, so moving it would add drift and save no wait. */
const isTooLate = (video: HTMLMediaElement, { begun }: Seek) => begun && !isStreamed(video) && !isChromium();

/** Chromium goes on with a request that it has begun, and makes no other for a place this few bytes further on. */
const AWAITED_BYTES = 6 * 32_768;
/** That request begins at a keyframe, and so at least this far before the next. */
const USUAL_KEYFRAME_SECONDS = 2;

/** In a thin file, a landing just ahead of a seek that has begun would wait for that seek's own bytes. */
function liesInBegunRead(video: HTMLMediaElement, { points }: SeekMap, { requested, begun }: Seek, time: number) {
  const last = points[points.length - 1];
  if (!begun || isStreamed(video) || !last || time <= requested) return false;
  return (Math.max(USUAL_KEYFRAME_SECONDS, time - requested) * last.offset) / last.time < AWAITED_BYTES;
}

const disturbsChapter = (video: HTMLMediaElement, requested: number, time: number) =>
  chapterStarts(video).some(
    (start) => Math.abs(start - requested) < SAME_TARGET_SECONDS || (start - requested) * (start - time) < 0,
  );

const pointsUpTo = (map: SeekMap, target: number): SeekMap => ({
  ...map,
  points: map.points.filter(({ time }) => safelyPast(time, map) <= target),
});

/** Decides where each seek of one source lands. */
export class Landings {
  private readonly video: HTMLMediaElement;
  private readonly hints: Hints;
  /** The latest seek, if it was moved. */
  moved: Snap | undefined;

  constructor(video: HTMLMediaElement, hints: Hints) {
    this.video = video;
    this.hints = hints;
  }

  land(map: SeekMap | undefined, seek: Seek): number {
    const { moved } = this;
    const { requested, from, position } = seek;
    const repeats =
      moved &&
      Math.abs(requested - moved.requested) < SAME_TARGET_SECONDS &&
      Math.abs(position - moved.time) < SAME_CLICK_SECONDS;
    if (repeats) return moved.time;

    this.moved = undefined;
    // A player's nudge must not end the viewer's run of skips.
    if (Math.abs(requested - from) < SHORTEST_SNAPPED_SECONDS) return requested;
    const usable = map && this.mayMove(map, seek) ? (seek.resumes ? pointsUpTo(map, requested) : map) : undefined;
    const accepts = (landing: Landing) =>
      !(usable && liesInBegunRead(this.video, usable, seek, landing.time)) && this.accepts(seek, landing);
    return this.hints.land(usable, requested, from, accepts).time;
  }

  private mayMove(map: SeekMap, seek: Seek): boolean {
    const { video } = this;
    const { requested } = seek;
    const isInside = requested > 0 && requested < (video.duration || map.duration);
    return isInside && !isStreamStarting(video) && !isTooLate(video, seek) && !isBuffered(video, requested);
  }

  private accepts({ requested, from }: Seek, { time, reason }: Landing): boolean {
    if (reason !== 'back' && reason !== 'forward') return true;
    if (disturbsChapter(this.video, requested, time)) return false;
    const detail: Snap = { requested, time, from, reason };
    const event = new CustomEvent('snapseek', { detail, bubbles: true, cancelable: true, composed: true });
    if (this.video.dispatchEvent(event)) this.moved = detail;
    return !event.defaultPrevented;
  }
}
