import type { Bill } from '../../../loadgen/simulator/bill.ts';
import type { Conditions } from '../../../loadgen/simulator/conditions.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import { LEAST_DOLLARS } from './bill-rows.ts';

const MOST_DOLLARS = 50;

/** The simulator's bill for the month that docs/deploy.md works through. */
export function workedExample(conditions: Partial<Conditions> = {}): Bill {
  const study = new Study(generateWorkload(), { conditions });
  const [result] = study.run({ policies: ['adaptive'], budgets: [{ percent: 10 }] });
  if (!result?.monthlyBill) throw new Error('The worked example has no bill.');
  return result.monthlyBill;
}

/** The total, and then the larger items. */
export function itemised({ dollars, items }: Bill): string {
  const largest = Object.entries(items)
    .filter(([, item]) => item.dollars >= LEAST_DOLLARS)
    .sort(([, a], [, b]) => b.dollars - a.dollars)
    .map(([name, item]) => `${name} $${item.dollars.toFixed(0)}`);
  return `$${dollars.toFixed(0)}: ${largest.join(', ')}`;
}

/** The target is for MP4. */
export const targetFor = ({ dollars }: Bill) => ({ text: `at most $${MOST_DOLLARS}`, met: dollars <= MOST_DOLLARS });
