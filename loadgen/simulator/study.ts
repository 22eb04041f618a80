import * as v from 'valibot';
import { type PolicyName, type PolicySettings, policySettings } from '../../worker/policy/settings.ts';
import type { Workload } from '../trace/trace.ts';
import { bytesOf, type Conditions, DEFAULT_CONDITIONS, type Size } from './conditions.ts';
import { Library } from './library.ts';
import { DEFAULT_PRICES, type Prices } from './prices.ts';
import { type Case, type Result, resultOf, type Satisfaction } from './result.ts';
import { type Outcome, simulate } from './simulate.ts';

/** The others take no notice of PREFIX_PERCENT, so they run once whatever percentages are asked for. */
const READS_PREFIX_PERCENT = /fsjs|^prefix$|^adaptive$/;

/** Every policy at every budget and every prefix percentage. */
export interface Sweep {
  readonly policies: readonly PolicyName[];
  readonly budgets: readonly Size[];
  readonly prefixPercents?: readonly number[] | undefined;
}

export interface StudyOptions {
  readonly conditions?: Partial<Conditions>;
  readonly settings?: PolicySettings;
  readonly satisfaction?: Satisfaction | undefined;
  readonly prices?: Prices;
  readonly onRun?: ((run: Case) => void) | undefined;
}

/**
 * One workload under one set of conditions, to be run against any number of policies.
 *
 * @example
 * new Study(generateWorkload()).run({ policies: ['adaptive'], budgets: [{ percent: 10 }] });
 */
export class Study {
  readonly workload: Workload;
  readonly conditions: Conditions;
  readonly settings: PolicySettings;
  readonly satisfaction: Satisfaction;
  readonly prices: Prices;
  readonly #library: Library;
  readonly #onRun: StudyOptions['onRun'];

  constructor(workload: Workload, options: StudyOptions = {}) {
    this.workload = workload;
    this.conditions = { ...DEFAULT_CONDITIONS, ...options.conditions };
    this.settings = options.settings ?? v.parse(v.object(policySettings), {});
    this.satisfaction = options.satisfaction ?? { k: 1, p: 1, q: 1 };
    this.prices = options.prices ?? DEFAULT_PRICES;
    this.#library = new Library(workload.catalogue, this.conditions);
    this.#onRun = options.onRun;
  }

  get catalogueBytes(): number {
    return this.#library.bytes;
  }

  run({ policies, budgets, prefixPercents }: Sweep): Result[] {
    return budgets.flatMap((budget) => {
      const budgetBytes = bytesOf(budget, this.catalogueBytes);
      const budgetShare = 'bytes' in budget ? budgetBytes / this.catalogueBytes : budget.percent / 100;
      return policies.flatMap((policy) =>
        (prefixPercents && READS_PREFIX_PERCENT.test(policy) ? prefixPercents : [null]).map((prefixPercent) =>
          this.#runCase({ policy, budgetBytes, budgetShare, prefixPercent }),
        ),
      );
    });
  }

  /** The raw counts of one run. Other `conditions` must not change the videos' shape. */
  simulate(budgetBytes: number, settings = this.settings, conditions = this.conditions): Outcome {
    return simulate(this.workload, this.#library, budgetBytes, settings, conditions);
  }

  #runCase(run: Case): Result {
    this.#onRun?.(run);
    const settings = { ...this.settings, POLICY: run.policy, PREFIX_PERCENT: run.prefixPercent ?? undefined };
    return resultOf(run, this.simulate(run.budgetBytes, settings), this);
  }
}
