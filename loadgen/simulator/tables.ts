import { formatBytes } from '../../worker/common/units.ts';
import type { Cell } from '../report/csv.ts';
import { formatNumber } from '../report/scale.ts';
import { nameOf, type Result } from './result.ts';

export interface Measure {
  /** For a chart, and for a column. */
  readonly title: string;
  readonly heading: string;
  of(result: Result): number | null;
  format(value: number): string;
}

const share = (value: number) => `${(value * 100).toFixed(1)}%`;
const milliseconds = (value: number) => `${Math.round(value)} ms`;
const measure = (title: string, heading: string, of: Measure['of'], format: Measure['format']): Measure => ({
  title,
  heading,
  of,
  format,
});

export const MEASURES = {
  instantSeeks: measure('Instant seeks', 'instant', (r) => r.instantSeekShare, share),
  instantStarts: measure('Instant starts', 'starts', (r) => r.instantStartShare, share),
  seekWait: measure('Mean seek wait', 'wait', (r) => r.seekWaitMs, milliseconds),
  drift: measure(
    'Mean drift',
    'drift',
    (r) => r.driftSeconds,
    (value) => `${value.toFixed(1)} s`,
  ),
  stall: measure(
    'Stall, as a share of the time watched',
    'stall',
    (r) => r.stallShare,
    (value) => `${(value * 100).toFixed(2)}%`,
  ),
  byteHits: measure('Byte hit ratio', 'byte hits', (r) => r.byteHitRatio, share),
  originLoad: measure(
    'Origin load',
    'origin',
    (r) => r.originLoad,
    (value) => value.toFixed(2),
  ),
  east: measure('EAST', 'EAST', (r) => r.eastMs, milliseconds),
  satisfaction: measure('Satisfaction', 'satisf.', (r) => r.satisfaction, formatNumber),
  bill: measure(
    'Monthly bill',
    'month',
    (r) => r.monthlyBill?.dollars ?? null,
    (value) => `$${value.toFixed(value < 100 ? 2 : 0)}`,
  ),
};

export function shown({ of, format }: Measure, result: Result): string {
  const value = of(result);
  return value === null ? '-' : format(value);
}

/** A header and a row for each run, for people to read. */
export function resultRows(results: readonly Result[], measures = Object.values(MEASURES)): string[][] {
  return [
    ['policy', 'budget', ...measures.map(({ heading }) => heading)],
    ...results.map((result) => [
      nameOf(result),
      `${formatBytes(result.budgetBytes)} (${formatNumber(result.budgetShare * 100)}%)`,
      ...measures.map((measure) => shown(measure, result)),
    ]),
  ];
}

/** Every field of every run, unrounded, under its JSON name. */
export function csvRows(results: readonly Result[]): Cell[][] {
  const flat = results.map(({ monthlyBill, ...rest }) => ({ ...rest, monthlyDollars: monthlyBill?.dollars }));
  return [Object.keys(flat[0] ?? {}), ...flat.map((row) => Object.values(row))];
}
