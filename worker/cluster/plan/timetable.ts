import type { Extent } from '../../common/extent.ts';

/** Bytes of the file, `end` exclusive. A GET of `url`, a path on the same host, answers 200 with exactly these. */
export interface Download extends Extent {
  readonly url: string;
}

export interface TimetableSegment extends Download {
  /** Where in the video these bytes begin, and for how long they play, in seconds. */
  readonly time: number;
  readonly duration: number;
  /** When to ask for `url`, in seconds after the timetable arrived. The slot lasts `duration`. */
  readonly fetchAt: number;
  /** Where the slot is reserved; null if no replica holds the segment, so that it needs no slot. */
  readonly replica: number | null;
}

/** The body of `GET /_/schedule?src=&channels=[&t=][&replaces=]`. */
export interface Timetable {
  readonly version: 1;
  readonly region: string;
  /** Names the reservations, for `replaces=` and `DELETE /_/schedule`. */
  readonly ticket: string;
  /** Seconds from the timetable's arrival until playback can begin and never run dry: max(t'_j - t_j). */
  readonly delay: number;
  /** What a player needs besides the segments, such as a `moov` that lies elsewhere. Fetch these at once. */
  readonly opening: readonly Download[];
  /** In playing order, from the keyframe at or before `t` to the end of the file. */
  readonly segments: readonly TimetableSegment[];
}
