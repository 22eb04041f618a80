import { formatBytes } from '../../worker/common/units.ts';
import { barChart, lineChart, type Point } from '../report/charts.ts';
import type { Content } from '../report/html.ts';
import { nameOf, type Result } from './result.ts';
import type { Measure } from './tables.ts';

/** What a curve runs along, and what tells its lines apart. */
export interface Along {
  readonly label: string;
  x(result: Result): number | null;
  format(value: number): string;
  line(result: Result): string;
}

export const ALONG_BUDGET: Along = {
  label: 'budget',
  x: (result) => result.budgetBytes,
  format: formatBytes,
  line: nameOf,
};

export const ALONG_PREFIX: Along = {
  label: 'prefix',
  x: (result) => result.prefixPercent,
  format: (percent) => `${percent}%`,
  line: (result) => `${result.policy}, ${formatBytes(result.budgetBytes)}`,
};

/** One measure as a line for each policy, or as bars where there is only one point on each line. Nothing if it is always 0. */
export function chartOf(results: readonly Result[], along: Along, { title, of, format }: Measure): Content {
  if (!results.some(of)) return undefined;
  const placed = results.filter((result) => along.x(result) !== null);
  const lines = [...Map.groupBy(placed, along.line)];
  const y = (result: Result) => of(result) ?? Number.NaN;
  if (lines.length === placed.length) {
    const series = [{ name: title, values: placed.map(y) }];
    return barChart({ title, value: { format }, categories: placed.map(along.line), series });
  }
  const series = lines.map(([name, runs]) => ({
    name,
    points: runs.map((run): Point => [along.x(run) ?? 0, y(run)]).sort(([a], [b]) => a - b),
  }));
  return lineChart({ title, x: { label: along.label, format: along.format }, y: { format }, series });
}
