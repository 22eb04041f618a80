import { METRIC_NAMES, METRICS, type MetricName } from '../viewer/metrics.ts';
import { guardsOf } from './guards.ts';
import { measured, type TestPlan } from './test-plan.ts';

interface MetricSummary {
  readonly values?: Record<string, number | undefined>;
  readonly thresholds?: Record<string, { readonly ok?: boolean }>;
}

/** k6 has announced a second shape for this, so nothing in it is taken for granted. */
export interface SummaryData {
  readonly metrics?: Record<string, MetricSummary | undefined>;
}

export const TREND_STATS = ['count', 'avg', 'min', 'med', 'p(95)', 'p(99)', 'max'];

const short = (value = 0) => Number(value.toFixed(3));

/** k6 calls a rate's ones `passes` and its zeros `fails`, which would read backwards for `failed_requests`. */
function figuresOf(name: MetricName, values: MetricSummary['values'] = {}): string {
  const { count = 0, passes = 0, fails = 0 } = values;
  if (METRICS[name] === 'counter') return `${short(count)}`;
  if (count + passes + fails === 0) return 'no samples';
  if (METRICS[name] === 'rate') return `${passes} of ${passes + fails} (${short((100 * passes) / (passes + fails))}%)`;
  return TREND_STATS.map((stat) => `${stat}=${short(values[stat])}`).join(' ');
}

function failuresOf(metrics: NonNullable<SummaryData['metrics']>, plan: TestPlan): string[] {
  const guards = guardsOf(plan);
  return Object.entries(metrics).flatMap(([selector, metric]) => {
    const guard = guards.find((one) => one.selector === selector);
    const failed = Object.entries(metric?.thresholds ?? {}).filter(([, { ok }]) => !ok);
    return failed.map(([condition]) => `FAILED ${guard?.failure ?? `${selector.replace(/\{.*/, '')}:${condition}`}`);
  });
}

/** The viewers' metrics without the warm-up, then what failed, for a run that k6 is given directly. */
export function summaryText({ metrics }: SummaryData, plan: TestPlan): string {
  if (!metrics) return '\nThe figures are in k6-summary.json, and the exit code is the verdict.\n';
  const figures = METRIC_NAMES.map((name) => {
    const unchecked = name === 'wrong_replies' && plan.verify === undefined;
    const { values } = metrics[measured(name)] ?? metrics[name] ?? {};
    return `${name.padEnd(19)}${unchecked ? 'not checked' : figuresOf(name, values)}`;
  });
  return `\n${[...figures, ...failuresOf(metrics, plan)].join('\n')}\n`;
}
