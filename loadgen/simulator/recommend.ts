import { formatBytes } from '../../worker/common/units.ts';
import { formatShare } from '../report/scale.ts';
import { nameOf, type Result } from './result.ts';
import { formatDollars } from './tables.ts';

/** A run keeps seeks near if its share is within this of the best. */
const AS_NEAR = 0.02;
/** Bills within this share of the lowest are equal: the estimate is no finer. */
const AS_CHEAP = 0.01;
/** Runs that stall for this much more of the time than the smoothest are passed over. */
const NOTICEABLE_STALL = 0.001;

export interface Recommendation {
  /** Wrangler vars. */
  readonly settings: Record<string, string>;
  readonly reasons: readonly string[];
  readonly chosen: Result;
}

/** A workload with no seeks is judged by its starts. */
const nearShare = (result: Result) => result.nearSeekShare ?? result.nearStartShare ?? 0;
const total = (result: Result) => result.monthlyBill?.dollars ?? 0;
const load = (result: Result) => result.originLoad ?? 0;
const stall = (result: Result) => result.stallShare ?? 0;

function least(results: readonly Result[], measure: (result: Result) => number): Result {
  return results.reduce((best, result) => (measure(result) < measure(best) ? result : best));
}

function nearlyLeast(results: readonly Result[], measure: (result: Result) => number, margin: number): Result[] {
  const best = measure(least(results, measure));
  return results.filter((result) => measure(result) <= best + margin);
}

/** Rounded up to three digits, in a form that CACHE_BUDGET takes. */
function budgetText(bytes: number): string {
  const step = 10 ** Math.max(0, String(bytes).length - 3);
  return formatBytes(Math.ceil(bytes / step) * step).replace(' ', '');
}

function figuresOf(result: Result): string {
  const plays = result.nearSeekShare === null ? 'starts' : 'seeks';
  const bill = result.monthlyBill ? `, and a month costs ${formatDollars(total(result))}` : '';
  return (
    `${nameOf(result)} with ${formatShare(result.budgetShare)} of the catalogue: ` +
    `${formatShare(nearShare(result))} of ${plays} are near, the origin load is ${load(result).toFixed(2)}${bill}.`
  );
}

/** Of the runs that keep seeks near, the one with the lowest bill. Of equals, the smallest budget and then origin load. */
export function recommend(results: readonly Result[], given: Record<string, string> = {}): Recommendation {
  const smooth = nearlyLeast(results, stall, NOTICEABLE_STALL);
  const quick = nearlyLeast(smooth, (result) => -nearShare(result), AS_NEAR);
  const cheap = nearlyLeast(quick, total, AS_CHEAP * total(least(quick, total)));
  const smallest = nearlyLeast(cheap, (result) => result.budgetBytes, 0);
  const chosen = least(smallest, load);
  const cheapest = least(smooth, total);

  const reasons = [
    `Take ${figuresOf(chosen)}`,
    `It has the lowest bill of the runs within ${AS_NEAR * 100} points of the best share.`,
  ];
  if (smooth.length < results.length) {
    reasons.push(`${results.length - smooth.length} runs that stall more were passed over.`);
  }
  if (total(cheapest) * (1 + AS_CHEAP) < total(chosen)) reasons.push(`To pay least, take ${figuresOf(cheapest)}`);
  return {
    settings: {
      POLICY: chosen.policy,
      CACHE_BUDGET: budgetText(chosen.budgetBytes),
      ...(chosen.prefixPercent !== null && { PREFIX_PERCENT: String(chosen.prefixPercent) }),
      ...given,
    },
    reasons,
    chosen,
  };
}
