import { expect } from 'vitest';
import { Study } from '../../loadgen/simulator/study.ts';

const PAPER_STRATEGIES = ['uniseg-fsjs-d', 'uniseg-fsjs', 'expseg-fsjs', 'expseg-fsjs-d', 'demand-lists'];

/** Past about nine seeks in ten, `adaptive` spends its budget on less drift. */
const LEAST_SHARE = 0.84;

/** The promise that makes `adaptive` the default, at one budget. */
export function expectAdaptiveToWin(workload, percent, conditions = {}) {
  const policies = ['adaptive', ...PAPER_STRATEGIES];
  const [adaptive, ...papers] = new Study(workload, { conditions }).run({ policies, budgets: [{ percent }] });
  const best = Math.max(...papers.map(({ instantSeekShare }) => instantSeekShare));
  expect(adaptive.instantSeekShare).toBeGreaterThanOrEqual(Math.max(best, percent >= 10 ? LEAST_SHARE : 0));
  expect(adaptive.maxDriftSeconds).toBeLessThanOrEqual(10);
  expect(adaptive.stallSeconds).toBeLessThanOrEqual(papers[0].stallSeconds);
  expect(adaptive.originLoad).toBeLessThanOrEqual(papers[0].originLoad);
}
