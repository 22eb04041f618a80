import { formatBytes } from '../../worker/common/units.ts';
import { formatShare } from '../report/scale.ts';
import type { LoadResult } from './result.ts';

const NONE = '–';

export function formatMilliseconds(value: number | null): string {
  if (value === null) return NONE;
  return value >= 999.5
    ? `${Number((value / 1000).toPrecision(3))} s`
    : `${Number(value.toFixed(value < 10 ? 1 : 0))} ms`;
}

export function formatSeconds(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  const [unit, name] = seconds < 7200 ? [60, 'min'] : seconds < 172_800 ? [3600, 'h'] : [86_400, 'days'];
  return `${Number((seconds / unit).toFixed(1))} ${name}`;
}

export const shareOrNone = (share: number | null) => (share === null ? NONE : formatShare(share));

const count = (value: number) => value.toLocaleString('en-US');
const outOf = (part: number, whole: number) => `${count(part)} of ${count(whole)}`;

type Cell = (result: LoadResult) => string | undefined;

const ifHinting =
  (cell: Cell): Cell =>
  (result) =>
    result.options.hints === 'none' ? undefined : cell(result);

/** A row is left out if it is undefined for every run. */
const ROWS: [label: string, cell: Cell][] = [
  ['Start wait, median', ({ metrics }) => formatMilliseconds(metrics.start_wait.med)],
  ['Start wait, p95', ({ metrics }) => formatMilliseconds(metrics.start_wait.p95)],
  ['Seek wait, median', ({ metrics }) => formatMilliseconds(metrics.seek_wait.med)],
  ['Seek wait, p95', ({ metrics }) => formatMilliseconds(metrics.seek_wait.p95)],
  ['Seek wait, p99', ({ metrics }) => formatMilliseconds(metrics.seek_wait.p99)],
  ['Instant starts', ({ summary }) => shareOrNone(summary.instantStartShare)],
  ['Instant seeks', ({ summary }) => shareOrNone(summary.instantSeekShare)],
  ['Near starts', ({ summary }) => shareOrNone(summary.nearStartShare)],
  ['Near seeks', ({ summary }) => shareOrNone(summary.nearSeekShare)],
  ['Drift, mean', ({ metrics }) => formatMilliseconds(metrics.drift.avg)],
  ['Drift, p95', ({ metrics }) => formatMilliseconds(metrics.drift.p95)],
  ['Stall, mean after a landing', ({ metrics }) => formatMilliseconds(metrics.stall.avg)],
  ['Stall, share of playing time', ({ summary }) => shareOrNone(summary.stallShare)],
  ['Byte hit ratio', ({ summary }) => shareOrNone(summary.byteHitRatio)],
  ['Origin load', ({ summary }) => summary.originLoad?.toFixed(2) ?? NONE],
  ['Bytes from the cache', ({ metrics }) => formatBytes(metrics.cache_bytes.count)],
  ['Bytes from the origin', ({ metrics }) => formatBytes(metrics.origin_bytes.count)],
  ['Bytes of fills', ({ summary }) => (summary.fillBytes === null ? undefined : formatBytes(summary.fillBytes))],
  ['Seeks exact through a hint', ifHinting(({ summary }) => shareOrNone(summary.hintedSeekShare))],
  ['Hints confirmed', ifHinting(({ metrics }) => outOf(metrics.confirmed_hints.count, metrics.confirmed_hints.total))],
  ['Bytes of hints', ifHinting(({ metrics }) => formatBytes(metrics.hint_bytes.count))],
  ['Bytes of unused hints', ifHinting(({ metrics }) => formatBytes(metrics.unused_hint_bytes.count))],
  [
    'Scheduled delay, mean',
    ({ options, metrics }) => (options.channels ? formatMilliseconds(metrics.scheduled_delay.avg) : undefined),
  ],
  ['Rejection rate', ({ options, summary }) => (options.channels ? shareOrNone(summary.rejectionRate) : undefined)],
  ['Starts measured', ({ summary }) => count(summary.starts)],
  ['Seeks measured', ({ summary }) => count(summary.seeks)],
  ['Seeks within the buffer', ({ summary }) => count(summary.bufferedSeeks)],
  ['Most viewers at once', ({ summary }) => count(summary.peakViewers)],
  ['Failed requests', ({ summary }) => outOf(summary.failedRequests, summary.requests)],
  [
    'Replies with wrong bytes',
    ({ options, summary }) => (options.verify ? outOf(summary.wrongReplies, summary.verifiedReplies) : 'not checked'),
  ],
  ['Generator lag, p99', ({ metrics }) => formatMilliseconds(metrics.generator_lag.p99)],
];

/** The figures of some runs side by side, for any medium. The first row is the header. */
export function summaryRows(results: readonly LoadResult[]): string[][] {
  const rows = ROWS.flatMap(([label, cell]) => {
    const cells = results.map(cell);
    return cells.some((text) => text !== undefined) ? [[label, ...cells.map((text) => text ?? NONE)]] : [];
  });
  return [['Measure', ...results.map(({ name }) => name)], ...rows];
}

export function thresholdRows({ thresholds }: LoadResult): string[][] {
  const rows = thresholds.map(({ expression, value, passed }) => [
    expression,
    value === null ? 'no samples' : `${Number(value.toPrecision(4))}`,
    passed ? 'passed' : 'FAILED',
  ]);
  return rows.length > 0 ? [['Threshold', 'Value', 'Outcome'], ...rows] : [];
}
