import type { Result } from '../../../loadgen/simulator/result.ts';
import type { Study } from '../../../loadgen/simulator/study.ts';

const RIVALS = ['uniseg-fsjs-d', 'uniseg-fsjs', 'expseg-fsjs', 'expseg-fsjs-d', 'demand-lists'] as const;

export const BUDGET_PERCENTS = [5, 10, 20];
/** The share of instant seeks that the default policy aims for at one budget. */
export const AIM = { percent: 10, share: 0.9 };

export const instant = (result: Result) => result.instantSeekShare ?? 0;

/** `adaptive` against the papers' policies: the best of them for instant seeks, and `uniseg-fsjs-d` for the costs. */
export function contest(study: Study, percent: number) {
  const results = study.run({ policies: ['adaptive', ...RIVALS], budgets: [{ percent }] });
  const [ours, uniseg] = results as [Result, Result];
  const best = results.slice(1).reduce((a, b) => (instant(b) > instant(a) ? b : a));
  const costsNoMore = (ours.originLoad ?? 0) <= (uniseg.originLoad ?? 0) && ours.stallSeconds <= uniseg.stallSeconds;
  return { ours, uniseg, best, lead: instant(ours) - instant(best), costsNoMore };
}

export type Contest = ReturnType<typeof contest>;
