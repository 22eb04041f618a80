import { formatBytes } from '../../worker/common/units.ts';
import { formatShare } from '../report/scale.ts';
import { nameOf, type Result } from './result.ts';

/** A larger budget is not recommended for fewer points of instant seeks than this. */
const WORTH_MORE_BUDGET = 0.02;
/** Within this of the best at a budget, origin load decides. */
const AS_INSTANT = 0.01;
/** Runs that stall for this much more of the time than the smoothest are passed over. */
const NOTICEABLE_STALL = 0.001;

export interface Recommendation {
  /** Wrangler vars. */
  readonly settings: Record<string, string>;
  readonly reasons: readonly string[];
  readonly chosen: Result;
}

/** A workload with no seeks is judged by its starts. */
const instant = (result: Result) => result.instantSeekShare ?? result.instantStartShare ?? 0;
const load = (result: Result) => result.originLoad ?? 0;
const stall = (result: Result) => result.stallShare ?? 0;

function least(results: readonly Result[], measure: (result: Result) => number): Result {
  return results.reduce((best, result) => (measure(result) < measure(best) ? result : best));
}

function near(results: readonly Result[], measure: (result: Result) => number, margin: number): Result[] {
  const best = measure(least(results, measure));
  return results.filter((result) => measure(result) <= best + margin);
}

/** Rounded up to three digits, in a form that CACHE_BUDGET takes. */
function budgetText(bytes: number): string {
  const step = 10 ** Math.max(0, String(bytes).length - 3);
  return formatBytes(Math.ceil(bytes / step) * step).replace(' ', '');
}

/** The smallest budget that comes near the best share of instant seeks, and at it the policy that spares the origin. */
export function recommend(results: readonly Result[], given: Record<string, string> = {}): Recommendation {
  const misses = (result: Result) => -instant(result);
  const smooth = near(results, stall, NOTICEABLE_STALL);
  const { budgetBytes } = least(near(smooth, misses, WORTH_MORE_BUDGET), (result) => result.budgetBytes);
  const rivals = smooth.filter((result) => result.budgetBytes === budgetBytes);
  const chosen = least(near(rivals, misses, AS_INSTANT), load);
  const lightest = least(rivals, load);

  const plays = chosen.instantSeekShare === null ? 'starts' : 'seeks';
  const figures = (result: Result) =>
    `${formatShare(instant(result))} of ${plays} are instant, at an origin load of ${load(result).toFixed(2)}`;
  const reasons = [
    `With ${nameOf(chosen)} and ${formatShare(chosen.budgetShare)} of the catalogue, ${figures(chosen)}.`,
  ];
  if (results.some((result) => result.budgetBytes > budgetBytes)) {
    reasons.push(`No larger budget that was tried adds more than ${(WORTH_MORE_BUDGET + AS_INSTANT) * 100} points.`);
  }
  if (smooth.length < results.length)
    reasons.push(`${results.length - smooth.length} runs that stall more were passed over.`);
  if (lightest !== chosen) reasons.push(`To spare the origin most, take ${nameOf(lightest)}: ${figures(lightest)}.`);
  return {
    settings: {
      POLICY: chosen.policy,
      CACHE_BUDGET: budgetText(budgetBytes),
      ...(chosen.prefixPercent !== null && { PREFIX_PERCENT: String(chosen.prefixPercent) }),
      ...given,
    },
    reasons,
    chosen,
  };
}
