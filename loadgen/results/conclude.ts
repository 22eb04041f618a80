import { formatNumber } from '../report/scale.ts';
import type { Plan } from '../runner/plan.ts';
import { checksOf, type Measured } from './checks.ts';
import { type Recorder, TOLERATED_LAG_MS } from './recorder.ts';
import { type LoadResult, RESULT_FORMAT, RESULT_VERSION, ratio } from './result.ts';
import { judge } from './thresholds.ts';

/** A sped-up run that takes this many times as long as planned is worth a word. */
const NOTABLE_OVERRUN = 1.25;

export interface Run {
  readonly engine: LoadResult['engine'];
  readonly startedAt: Date;
  readonly seconds: number;
  readonly fillBytes: number | null;
  readonly interrupted: boolean;
}

function summaryOf(metrics: LoadResult['metrics'], recorder: Recorder, fillBytes: number | null) {
  const { cache_bytes: cache, origin_bytes: origin, stall } = metrics;
  return {
    starts: metrics.start_wait.count,
    seeks: metrics.seek_wait.count,
    bufferedSeeks: metrics.buffered_seeks.count,
    instantStartShare: metrics.instant_starts.rate,
    instantSeekShare: metrics.instant_seeks.rate,
    nearStartShare: metrics.near_starts.rate,
    nearSeekShare: metrics.near_seeks.rate,
    stallShare: ratio(stall.sum, stall.sum + metrics.watched_time.count),
    byteHitRatio: ratio(cache.count, cache.count + origin.count),
    originLoad: ratio(origin.count + metrics.hint_bytes.count + (fillBytes ?? 0), metrics.watched_bytes.count),
    fillBytes,
    hintedSeekShare: metrics.hinted_seeks.rate,
    hintRequests: metrics.confirmed_hints.total,
    hintBytes: metrics.hint_bytes.count,
    unusedHintLoad: ratio(metrics.unused_hint_bytes.count, metrics.watched_bytes.count),
    rejectionRate: metrics.rejections.rate,
    requests: metrics.failed_requests.total,
    failedRequests: metrics.failed_requests.count,
    verifiedReplies: metrics.wrong_replies.total,
    wrongReplies: metrics.wrong_replies.count,
    peakViewers: recorder.timeline.peakViewers,
    fellBehind: recorder.fellBehind,
  };
}

function warningsOf(plan: Plan, run: Run, { summary, metrics }: Pick<LoadResult, 'summary' | 'metrics'>): string[] {
  const warnings = [...plan.warnings];
  const { speed } = plan.settings;
  if (summary.fellBehind) {
    const lag = formatNumber(metrics.generator_lag.p99 ?? 0);
    warnings.push(
      `The generator fell behind: 1% of its actions were ${lag} ms late or more (the limit is ${TOLERATED_LAG_MS} ms), ` +
        'so the waits may be partly its own. Use fewer viewers, a lower --speed or a less busy machine.',
    );
  }
  if (speed > 1 && run.seconds > (plan.seconds / speed) * NOTABLE_OVERRUN + 1) {
    warnings.push(
      `The run reached ${formatNumber(plan.seconds / run.seconds)} times real speed, not ${speed}, because transfers ` +
        'are never sped up. Waits and stalls are true, but more viewers overlapped than in the workload.',
    );
  }
  if (plan.isSnapseek && run.fillBytes === null) {
    warnings.push("Origin load leaves out the edge's own fills, which are read from its stats with the admin token.");
  }
  if (summary.hintRequests > 0 && metrics.confirmed_hints.count === 0) {
    warnings.push('The edge confirmed no hint. If it is a release without /_/hint, use --hints none.');
  }
  return warnings;
}

/** Turns a finished run into its result, with the verdict. */
export function conclude(plan: Plan, recorder: Recorder, run: Run): LoadResult {
  const metrics = recorder.metrics(run.seconds);
  const summary = summaryOf(metrics, recorder, run.fillBytes);
  const measures = { metrics, summary, percentile: recorder.percentile.bind(recorder) };
  const thresholds = plan.thresholds.map((threshold) => judge(threshold, measures));
  const { snap, hints, speed, buffer, channels = null, warmUpUntil } = plan.settings;
  const measured: Measured = {
    format: RESULT_FORMAT,
    version: RESULT_VERSION,
    name: plan.name,
    target: plan.root + plan.settings.base,
    engine: run.engine,
    startedAt: run.startedAt.toISOString(),
    seconds: run.seconds,
    interrupted: run.interrupted,
    workload: {
      label: plan.label,
      sessions: plan.sessionCount,
      videos: plan.videos.size,
      seconds: plan.seconds,
      warmUpSeconds: warmUpUntil,
    },
    options: {
      snap,
      hints,
      speed,
      buffer,
      ranges: plan.ranges,
      channels,
      verify: plan.verify ?? null,
      locations: plan.roots.length,
    },
    warnings: warningsOf(plan, run, measures),
    summary,
    metrics,
    thresholds,
    problems: recorder.problems,
    timeline: recorder.timeline.moments(),
  };
  const failures = checksOf(measured).flatMap(({ failure }) => failure ?? []);
  return { ...measured, passed: failures.length === 0, failures };
}
