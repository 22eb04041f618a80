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
