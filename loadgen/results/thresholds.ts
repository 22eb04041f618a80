import { CliError } from '../options.ts';
import { isMetricName, METRIC_NAMES, METRICS, type MetricName } from '../viewer/metrics.ts';
import type { LoadResult } from './result.ts';

/** Ratios of two metrics, which k6 has no way to judge. */
const DERIVED = {
  byte_hit_ratio: 'byteHitRatio',
  origin_load: 'originLoad',
  stall_share: 'stallShare',
  unused_hint_load: 'unusedHintLoad',
} as const;
const isDerived = (name: string): name is keyof typeof DERIVED => Object.hasOwn(DERIVED, name);

const AGGREGATES = {
  trend: ['avg', 'min', 'med', 'max', 'p(N)'],
  rate: ['rate'],
  counter: ['count', 'rate'],
  derived: ['value', 'rate'],
};

const COMPARISONS: Record<string, (value: number, bound: number) => boolean> = {
  '<': (value, bound) => value < bound,
  '<=': (value, bound) => value <= bound,
  '>': (value, bound) => value > bound,
  '>=': (value, bound) => value >= bound,
  '==': (value, bound) => value === bound,
  '===': (value, bound) => value === bound,
  '!=': (value, bound) => value !== bound,
};

export interface Threshold {
  readonly metric: MetricName | keyof typeof DERIVED;
  /** In k6's syntax, such as `p(95)<250`. */
  readonly condition: string;
  readonly aggregate: string;
  readonly percent: number | undefined;
  holds(value: number): boolean;
}

const FORM = /^(\w+):((\w+)(?:\((\d+(?:\.\d+)?)\))?(<=?|>=?|===?|!=)(.+))$/;

/** Reads `metric:condition`. */
export function parseThreshold(text: string): Threshold {
  const refusal = (why: string) => new CliError(`The threshold "${text}" ${why}`);
  const [, metric, condition = '', name, percent, operator = '', limit = ''] = FORM.exec(text.replace(/\s/g, '')) ?? [];
  if (metric === undefined) throw refusal("must be a metric, a colon and a condition, such as 'seek_wait:p(95)<250'.");
  if (!isMetricName(metric) && !isDerived(metric)) {
    throw refusal(`names no metric. There are: ${[...METRIC_NAMES, ...Object.keys(DERIVED)].join(', ')}.`);
  }
  const kind = isDerived(metric) ? 'derived' : METRICS[metric];
  const aggregate = percent === undefined ? `${name}` : `${name}(N)`;
  if (!AGGREGATES[kind].includes(aggregate)) throw refusal(`must use ${AGGREGATES[kind].join(' or ')} with ${metric}.`);
  if (Number(percent) > 100) throw refusal('must have a percentile from 0 to 100.');
  if (!/^(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i.test(limit)) {
    throw refusal('must end in a plain number: times are in milliseconds, and rates run from 0 to 1.');
  }
  const bound = Number(limit);
  if (bound > 1 && (kind === 'rate' || (kind === 'derived' && !metric.endsWith('_load')))) {
    throw refusal('must have a rate from 0 to 1, such as 0.8 for 80%.');
  }
  const holds = (value: number) => COMPARISONS[operator]?.(value, bound) === true;
  return { metric, condition, aggregate, percent: percent === undefined ? undefined : Number(percent), holds };
}

export interface Measures extends Pick<LoadResult, 'summary' | 'metrics'> {
  percentile(metric: MetricName, percent: number): number | null;
}

function valueFor({ metric, aggregate, percent }: Threshold, measures: Measures): number | null {
  if (isDerived(metric)) return measures.summary[DERIVED[metric]];
  if (percent !== undefined) return measures.percentile(metric, percent);
  const value = (measures.metrics[metric] as Record<string, unknown>)[aggregate];
  return typeof value === 'number' ? value : null;
}

/** A threshold with no samples fails, so that a run which measured nothing cannot pass. */
export function judge(threshold: Threshold, measures: Measures): LoadResult['thresholds'][number] {
  const value = valueFor(threshold, measures);
  const expression = `${threshold.metric}:${threshold.condition}`;
  return { expression, value, passed: value !== null && threshold.holds(value) };
}
