import type { Result } from '../../../loadgen/simulator/result.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import type { Benchmark } from '../benchmark.ts';

const MOST_DOLLARS = 50;
const MOST_EXTRA_LOAD = 0.02;

export default {
  title: 'The bill and the origin, simulated',
  method: `The generator's default workload, which is the worked example of [Deploying](deploy.md#cost), under the simulator's
    default conditions. The bill is at list prices, without the origin's own. The races above check its counts.`,
  async run() {
    const study = new Study(generateWorkload());
    const [example] = study.run({ policies: ['adaptive'], budgets: [{ percent: 10 }] }) as [Result];
    const dollars = example.monthlyBill?.dollars ?? Number.NaN;
    const [ours = Number.NaN, theirs = Number.NaN] = study
      .run({ policies: ['adaptive', 'slice-lru'], budgets: [{ percent: 100 }] })
      .map(({ originLoad }) => originLoad ?? Number.NaN);
    return [
      {
        measure: 'A month of 1.3 million viewings, with a budget of 10%',
        result: `$${dollars.toFixed(2)}`,
        target: { text: `at most $${MOST_DOLLARS}`, met: dollars <= MOST_DOLLARS },
      },
      {
        measure: 'Origin load with a budget of 100%: `adaptive` against `slice-lru`',
        result: `${ours.toFixed(3)} against ${theirs.toFixed(3)}`,
        target: { text: `at most ${MOST_EXTRA_LOAD} more`, met: ours <= theirs + MOST_EXTRA_LOAD },
      },
    ];
  },
} satisfies Benchmark;
