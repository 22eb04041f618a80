import { roundTime, thinningStride } from '../assemble.ts';
import { enforceLimit } from '../limits.ts';
import type { Edit } from './edits.ts';
import type { Track } from './movie.ts';
import type { SampleTimes } from './sample-times.ts';

/** No codec shows a frame further than this from its place in decode order. */
const MAX_REORDERING = 64;

/** A place where playback can begin. */
export interface Keyframe {
  /** Seconds on the player's timeline. */
  readonly time: number;
  readonly sample: number;
}

/** The samples from which a track can be decoded, ascending: those in `stss`, or without one all of them. */
export class SyncSamples {
  readonly count: number;
  readonly at: (position: number) => number;

  constructor(track: Track, samples: number) {
    const stss = track.stbl.find('stss');
    const listed = stss?.entryCount(4, 4) ?? 0;
    // An empty list means that no sample is one; players then try the first of a video, and any of a sound.
    this.count = listed > 0 ? listed : stss && track.handler === 'vide' ? 1 : samples;
    this.at =
      stss && listed > 0
        ? (position) => Math.max(0, Math.min(samples - 1, stss.uint(8 + position * 4) - 1))
        : (position) => position;
  }

  /** The last one at or before `sample`, or the first. */
  before(sample: number): number {
    let low = 0;
    let high = this.count - 1;
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.at(middle) <= sample) low = middle;
      else high = middle - 1;
    }
    return this.at(low);
  }
}

/** The first frame that an edit shows: in decode order, and the earliest time at which any is shown. */
function firstShown(times: SampleTimes, { mediaTime }: Edit): { decodeTime: number; showTime: number } {
  const near = times.sampleAt(mediaTime);
  let decodeTime: number | undefined;
  let showTime: number | undefined;
  for (
    let sample = Math.max(0, near - MAX_REORDERING);
    sample < Math.min(times.count, near + MAX_REORDERING);
    sample++
  ) {
    const shown = times.showTime(sample);
    if (shown < mediaTime) continue;
    decodeTime ??= times.decodeTime(sample);
    showTime = Math.min(showTime ?? shown, shown);
  }
  return { decodeTime: decodeTime ?? mediaTime, showTime: showTime ?? mediaTime };
}

/**
 * The media time that each edit puts at its start, and the decoder's delay. FFmpeg starts an edit on a whole frame,
 * and applies the delay that it finds in the first edit to them all.
 */
export function alignEdits(track: Track, times: SampleTimes): { origins: number[]; delay: number } {
  if (track.edits[0]?.seconds === Number.POSITIVE_INFINITY) {
    return { origins: [track.edits[0].mediaTime], delay: 0 };
  }
  const firsts = track.edits.map((edit) => firstShown(times, edit));
  const delay = (firsts[0]?.showTime ?? 0) - (firsts[0]?.decodeTime ?? 0);
  return { origins: firsts.map(({ decodeTime }) => decodeTime + delay), delay };
}

/** The keyframes that the edits show. An edit that begins between keyframes begins with the hidden one before it. */
export function videoKeyframes(track: Track, times: SampleTimes, origins: readonly number[]): Keyframe[] {
  enforceLimit('video frames', times.count);
  const sync = new SyncSamples(track, times.count);
  const stride = thinningStride(sync.count);
  const keyframes: Keyframe[] = [];
  const add = (seconds: number, sample: number) => {
    const time = roundTime(seconds);
    if (time > (keyframes.at(-1)?.time ?? -1)) keyframes.push({ time, sample });
  };

  let position = 0;
  let hidden: number | undefined;
  let furthest = 0;
  for (const [at, { start, seconds, mediaTime }] of track.edits.entries()) {
    const origin = origins[at] as number;
    let begun = false;
    for (; position < sync.count; position += stride) {
      furthest = Math.max(furthest, sync.at(position));
      const shown = times.showTime(furthest);
      if (shown >= mediaTime + seconds * track.timescale) break;
      if (shown >= mediaTime) {
        if (!begun && hidden !== undefined && shown > origin) add(start, hidden);
        add(start + (shown - origin) / track.timescale, furthest);
        begun = true;
      }
      hidden = furthest;
    }
    if (!begun && hidden !== undefined) add(start, hidden);
  }
  return keyframes;
}
