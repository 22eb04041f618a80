import { enforceLimit } from '../limits.ts';
import type { Box } from './boxes.ts';

/** A stretch of a track's media, placed on the player's timeline. */
export interface Edit {
  /** Seconds on the player's timeline. */
  readonly start: number;
  /** Infinite where the edit runs to the end of the media. */
  readonly seconds: number;
  /** Where the stretch begins in the media, in the track's ticks. */
  readonly mediaTime: number;
}

/** At least one edit: a track with none plays all its media from 0. Rates are ignored, as Chromium ignores them. */
export function readEdits(elst: Box | undefined, movieTimescale: number): Edit[] {
  const edits: Edit[] = [];
  let start = 0;
  if (elst && movieTimescale > 0) {
    const word = elst.wordBytes;
    const entryBytes = 2 * word + 4;
    const count = elst.entryCount(4, entryBytes);
    enforceLimit('edits in a track', count);
    for (let entry = 0; entry < count; entry++) {
      const seconds = elst.uint(8 + entry * entryBytes, word) / movieTimescale;
      const mediaTime = elst.int(8 + entry * entryBytes + word, word);
      const openEnded = seconds === 0 && entry === count - 1 && edits.length === 0;
      // A media time of -1 is a pause before the next edit.
      if (mediaTime >= 0 && openEnded) edits.push({ start, seconds: Number.POSITIVE_INFINITY, mediaTime });
      else if (mediaTime >= 0 && seconds > 0) edits.push({ start, seconds, mediaTime });
      start += seconds;
    }
  }
  return edits.length > 0 ? edits : [{ start, seconds: Number.POSITIVE_INFINITY, mediaTime: 0 }];
}

/** The media time shown at `time`. Before the first edit it runs on backwards, into the media that the edit hides. */
export function mediaTimeAt(edits: readonly Edit[], timescale: number, time: number): number {
  const edit = edits.findLast(({ start }) => start <= time) ?? (edits[0] as Edit);
  return edit.mediaTime + Math.min(time - edit.start, edit.seconds) * timescale;
}

/** When a media time is shown, by the first edit alone: all that players apply to fragments. */
export function playerTimeAt(edits: readonly Edit[], timescale: number, ticks: number): number {
  const { start, mediaTime } = edits[0] as Edit;
  return start + (ticks - mediaTime) / timescale;
}
