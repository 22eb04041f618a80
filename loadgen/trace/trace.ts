export const EVENT_NAMES = ['start', 'play', 'pause', 'seek', 'stop'] as const;
export type EventName = (typeof EVENT_NAMES)[number];

/** One row of a trace. Times are seconds. */
export interface TraceEvent {
  /** Wall time, from the trace's beginning. */
  readonly t: number;
  readonly session: string;
  readonly video: string;
  readonly event: EventName;
  /** The position before the event, where the trace knows it. */
  readonly from?: number | undefined;
  /** The position after it. Always given for a seek. */
  readonly to?: number | undefined;
}

/** One viewer's visit to one video. Plain JSON. */
export interface Session {
  readonly id: string;
  readonly video: string;
  /** Wall time of the first action. */
  readonly startsAt: number;
  /** In order, with `at` in seconds since `startsAt`. The first is a `start` and the last a `stop`. */
  readonly actions: readonly Action[];
}

export interface Action {
  readonly at: number;
  readonly event: EventName;
  readonly from?: number | undefined;
  readonly to?: number | undefined;
}

/** One row of `videos.csv`. */
export interface CatalogueEntry {
  /** In a load run, a name that begins with `/` is a path on the target. */
  readonly video: string;
  readonly duration: number;
  /** Bits a second. */
  readonly bitrate: number;
}

/** Viewers and what they watch, generated or read from a file. */
export interface Workload {
  /** For a report: "Zipf 0.733, 100 videos", or the trace's path. */
  readonly label: string;
  /** Has every session's video. */
  readonly catalogue: readonly CatalogueEntry[];
  readonly sessionCount: number;
  /** In order of `startsAt`, made on demand, and the same each time they are iterated. */
  readonly sessions: Iterable<Session>;
}

/** Bits a second, where a catalogue gives none. */
export const DEFAULT_BITRATE = 1_500_000;

/** Times and positions are kept to the millisecond, so that a written trace reads back the same. */
export const toMillisecond = (seconds: number) => Math.round(seconds * 1000) / 1000;

/** The furthest target that still has a second to play. */
export const lastTarget = (duration: number) => Math.max(0, duration - 1);
