/** Everything that a run records, by k6's kinds of metric. Trends are times in milliseconds. */
export const METRICS = {
  start_wait: 'trend',
  seek_wait: 'trend',
  drift: 'trend',
  stall: 'trend',
  scheduled_delay: 'trend',
  generator_lag: 'trend',
  instant_starts: 'rate',
  instant_seeks: 'rate',
  near_starts: 'rate',
  near_seeks: 'rate',
  buffered_seeks: 'rate',
  hinted_seeks: 'rate',
  confirmed_hints: 'rate',
  rejections: 'rate',
  failed_requests: 'rate',
  wrong_replies: 'rate',
  cache_bytes: 'counter',
  origin_bytes: 'counter',
  hint_bytes: 'counter',
  unused_hint_bytes: 'counter',
  watched_bytes: 'counter',
  watched_time: 'counter',
  viewers_arrived: 'counter',
  viewers_left: 'counter',
  viewers_late: 'counter',
} as const;

export type MetricName = keyof typeof METRICS;
export type MetricKind = (typeof METRICS)[MetricName];
export type NameOfKind<Kind> = { [Name in MetricName]: (typeof METRICS)[Name] extends Kind ? Name : never }[MetricName];

export const METRIC_NAMES = Object.keys(METRICS) as MetricName[];
export const isMetricName = (name: string): name is MetricName => Object.hasOwn(METRICS, name);

/** A fault or an overloaded generator matters during warm-up too. */
export const WHOLE_RUN: ReadonlySet<MetricName> = new Set([
  'generator_lag',
  'failed_requests',
  'wrong_replies',
  'viewers_arrived',
  'viewers_left',
  'viewers_late',
]);

export interface Sample {
  readonly metric: MetricName;
  /** For a rate, 1 or 0. */
  readonly value: number;
  /** False during warm-up. */
  readonly measured: boolean;
  /** What went wrong, for a failed request or a wrong reply. */
  readonly problem?: Problem | undefined;
}

export interface Problem {
  /** The same words for every failure of one kind. */
  readonly cause: string;
  /** The request that it befell. */
  readonly example: string;
}
