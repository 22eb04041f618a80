import { METRIC_NAMES } from '../viewer/metrics.ts';
import { MEASURED } from './test-plan.ts';

interface MetricSummary {
  readonly values?: Record<string, number>;
  readonly thresholds?: Record<string, { readonly ok?: boolean }>;
}

/** k6 has announced a second shape for this, so nothing in it is taken for granted. */
export interface SummaryData {
  readonly metrics?: Record<string, MetricSummary | undefined>;
}

/** The viewers' metrics without the warm-up, then each threshold's outcome, for a run that k6 is given directly. */
export function summaryText({ metrics = {} }: SummaryData): string {
  const figures = METRIC_NAMES.flatMap((name) => {
    const values = Object.entries((metrics[`${name}{phase:${MEASURED}}`] ?? metrics[name])?.values ?? {});
    const shown = values.map(([key, value]) => `${key}=${Number(Number(value).toFixed(3))}`);
    return shown.length > 0 ? `${name.padEnd(18)}${shown.join(' ')}` : [];
  });
  const failed = Object.entries(metrics).flatMap(([name, metric]) =>
    Object.entries(metric?.thresholds ?? {}).flatMap(([condition, { ok }]) =>
      ok ? [] : `FAILED ${name} ${condition}`,
    ),
  );
  const lines = figures.length > 0 ? [...figures, ...failed] : ['The figures are in k6-summary.json.'];
  return `\n${lines.join('\n')}\n`;
}
