import type { Segment } from '../../media/title-index.ts';

/** Makes a playlist's URI absolute. Throws a TypeError for one that is malformed. */
export type Resolve = (uri: string, base: string) => string;

/** A playlist that cannot be made into a title. The message is a short sentence that says why. */
export class PlaylistError extends Error {
  override readonly name = 'PlaylistError';
}

/** A playlist that redirects to where the edge cannot follow with its files. */
export class PlaylistMoved extends PlaylistError {}

/** How the Ledger words its refusal of such a title. */
export const declinedBy = (error: PlaylistError) => ({
  declined: error instanceof PlaylistMoved ? 'playlist-moved' : 'unusable-manifest',
  reason: error.message,
});

/** The position of the segment that holds `time`; the first or the last for a time outside them all. */
export function segmentAt(segments: readonly Segment[], time: number): number {
  let low = 0;
  let high = segments.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if ((segments[middle] as Segment).time <= time + 1e-6) low = middle;
    else high = middle - 1;
  }
  return low;
}

export const endOf = (segment: Segment) => segment.time + segment.duration;

/** The segments that a player needs for the time from `from` up to `to`. */
export function segmentsDuring(segments: readonly Segment[], from: number, to: number): Segment[] {
  const during: Segment[] = [];
  let at = segmentAt(segments, from);
  for (let next = segments[at]; next && next.time < to - 1e-6; next = segments[++at]) {
    if (endOf(next) > from + 1e-6) during.push(next);
  }
  return during;
}
