import { formatBytes } from '../../worker/common/units.ts';
import type { Cell } from '../report/csv.ts';
import { formatNumber } from '../report/scale.ts';
import type { Alternative } from './alternatives.ts';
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
export const formatDollars = (value: number) => `$${value.toFixed(value < 100 ? 2 : 0)}`;
const measure = (title: string, heading: string, of: Measure['of'], format: Measure['format']): Measure => ({
  title,
  heading,
  of,
  format,
});

export const MEASURES = {
  nearSeeks: measure('Near seeks', 'near', (r) => r.nearSeekShare, share),
  instantSeeks: measure('Instant seeks', 'instant', (r) => r.instantSeekShare, share),
  nearStarts: measure('Near starts', 'starts', (r) => r.nearStartShare, share),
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
  eastWithMisses: measure('EAST, with the wait of misses', 'EAST+misses', (r) => r.eastWithMissesMs, milliseconds),
  satisfactionWithMisses: measure(
    'Satisfaction, with the wait of misses',
    'satisf.+misses',
    (r) => r.satisfactionWithMisses,
    formatNumber,
  ),
  bill: measure('Monthly bill', 'month', (r) => r.monthlyBill?.dollars ?? null, formatDollars),
};

export function shown({ of, format }: Measure, result: Result): string {
  const value = of(result);
  return value === null ? '-' : format(value);
}

const { eastWithMisses, satisfactionWithMisses, ...USUAL } = MEASURES;

/** A header and a row for each run, for people to read. */
export function resultRows(results: readonly Result[], measures = Object.values(USUAL)): string[][] {
  return [
    ['policy', 'budget', ...measures.map(({ heading }) => heading)],
    ...results.map((result) => [
      nameOf(result),
      `${formatBytes(result.budgetBytes)} (${formatNumber(result.budgetShare * 100)}%)`,
      ...measures.map((measure) => shown(measure, result)),
    ]),
  ];
}

/** The recommended run beside what could be done instead. */
export function comparisonRows(chosen: Result, alternatives: readonly Alternative[]): string[][] {
  const cell = (value: number | null | undefined, format: Measure['format']) => (value == null ? '-' : format(value));
  return [
    ['', 'seek wait', 'start wait', 'origin', 'month'],
    ...[{ ...chosen, name: 'Snapseek' }, ...alternatives].map((way) => [
      way.name,
      cell(way.seekWaitMs, milliseconds),
      cell(way.startWaitMs, milliseconds),
      cell(way.originLoad, MEASURES.originLoad.format),
      cell(way.monthlyBill?.dollars, formatDollars),
    ]),
  ];
}

/** Every field of every run, unrounded, under its JSON name. */
export function csvRows(results: readonly Result[]): Cell[][] {
  const flat = results.map(({ monthlyBill, ...rest }) => ({ ...rest, monthlyDollars: monthlyBill?.dollars }));
  return [Object.keys(flat[0] ?? {}), ...flat.map((row) => Object.values(row))];
}
