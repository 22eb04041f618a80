import * as v from 'valibot';
import { HINT_KINDS } from '../viewer/host.ts';
import { METRIC_NAMES, METRICS, type MetricKind, type NameOfKind } from '../viewer/metrics.ts';

export const RESULT_FORMAT = 'snapseek-load';
export const RESULT_VERSION = 1;

const number = v.pipe(v.number(), v.finite());
const timestamp = v.pipe(
  v.string(),
  v.toDate(),
  v.transform((date) => date.toISOString()),
);
/** Null where there was nothing to measure. */
const figure = v.nullable(number);

/** Milliseconds. `percentiles` runs from the 0th to the 100th, and is empty without samples. */
const trend = v.object({
  count: number,
  sum: number,
  avg: figure,
  min: figure,
  med: figure,
  p90: figure,
  p95: figure,
  p99: figure,
  max: figure,
  percentiles: v.array(number),
});
const rate = v.object({ count: number, total: number, rate: figure });
const counter = v.object({ count: number, rate: number });

/** The first release wrote none of these, and its files read as runs that did not measure them. */
const laterFigure = v.optional(figure, null);
const laterNumber = v.optional(number, 0);
const laterRate = v.optional(rate, { count: 0, total: 0, rate: null });
const laterCounter = v.optional(counter, { count: 0, rate: 0 });

function ofKind<Kind extends MetricKind, Schema extends v.GenericSchema>(kind: Kind, schema: Schema) {
  return v.entriesFromList(METRIC_NAMES.filter((name) => METRICS[name] === kind) as NameOfKind<Kind>[], schema);
}

/** One step of the timeline, warm-up included. `at` is its start in seconds; bytes are per second. */
const moment = v.object({
  at: number,
  viewers: number,
  seekWaitMed: figure,
  seekWaitP95: figure,
  instantSeekShare: figure,
  nearSeekShare: laterFigure,
  cacheByteRate: number,
  originByteRate: number,
  failedRequests: number,
});

export const resultSchema = v.object({
  format: v.literal(RESULT_FORMAT),
  version: v.literal(RESULT_VERSION),
  name: v.string(),
  target: v.string(),
  engine: v.picklist(['embedded', 'k6']),
  startedAt: timestamp,
  seconds: number,
  interrupted: v.boolean(),
  workload: v.object({ label: v.string(), sessions: number, videos: number, seconds: number, warmUpSeconds: number }),
  options: v.object({
    snap: v.boolean(),
    hints: v.optional(v.picklist(HINT_KINDS), 'none'),
    speed: number,
    buffer: number,
    ranges: v.picklist(['bounded', 'open']),
    channels: figure,
    verify: v.nullable(v.string()),
    locations: v.optional(number, 1),
  }),
  passed: v.boolean(),
  /** Why the run did not pass, one sentence each. */
  failures: v.array(v.string()),
  warnings: v.array(v.string()),
  /** Shares run from 0 to 1. */
  summary: v.object({
    starts: number,
    seeks: number,
    bufferedSeeks: number,
    instantStartShare: figure,
    instantSeekShare: figure,
    nearStartShare: laterFigure,
    nearSeekShare: laterFigure,
    stallShare: figure,
    byteHitRatio: figure,
    originLoad: figure,
    /** What the edge read from the origin by itself; null if it was not asked. */
    fillBytes: figure,
    /** Seeks that stayed exact because a hint had brought their bytes near. */
    hintedSeekShare: laterFigure,
    hintRequests: laterNumber,
    hintBytes: laterNumber,
    /** Bytes of hints that no seek used, for each byte watched. */
    unusedHintLoad: laterFigure,
    rejectionRate: figure,
    requests: number,
    failedRequests: number,
    verifiedReplies: number,
    wrongReplies: number,
    peakViewers: number,
    fellBehind: v.boolean(),
  }),
  metrics: v.object({
    ...ofKind('trend', trend),
    ...ofKind('rate', rate),
    ...ofKind('counter', counter),
    near_starts: laterRate,
    near_seeks: laterRate,
    hinted_seeks: laterRate,
    confirmed_hints: laterRate,
    hint_bytes: laterCounter,
    unused_hint_bytes: laterCounter,
    viewers_late: laterCounter,
  }),
  thresholds: v.array(v.object({ expression: v.string(), value: figure, passed: v.boolean() })),
  problems: v.array(v.object({ metric: v.string(), cause: v.string(), count: number, example: v.string() })),
  timeline: v.array(moment),
});

/** What `snapseek load --json` prints and `result.json` holds. */
export type LoadResult = v.InferOutput<typeof resultSchema>;
export type Trend = v.InferOutput<typeof trend>;
export type Moment = v.InferOutput<typeof moment>;

export const ratio = (part: number, whole: number) => (whole > 0 ? part / whole : null);
