import type { Result } from '../../../loadgen/simulator/result.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { MEASURES, shown } from '../../../loadgen/simulator/tables.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import type { Benchmark, Row } from '../benchmark.ts';
import { AIM, BUDGET_PERCENTS, contest, instant } from '../rig/policy-contest.ts';

const { instantSeeks, originLoad, stall } = MEASURES;

function rowsAt(study: Study, percent: number): Row[] {
  const { ours, uniseg, best, lead, costsNoMore } = contest(study, percent);
  const costs = (result: Result) => `${shown(originLoad, result)} and ${shown(stall, result)}`;
  return [
    {
      measure: `Instant seeks at ${percent}%, against ${best.policy}`,
      result: `${shown(instantSeeks, ours)} against ${shown(instantSeeks, best)}`,
      target: {
        text: percent === AIM.percent ? 'no fewer, and 90%' : 'no fewer',
        met: lead >= 0 && (percent !== AIM.percent || instant(ours) >= AIM.share),
      },
    },
    {
      measure: `Origin load and stall at ${percent}%, against ${uniseg.policy}`,
      result: `${costs(ours)} against ${costs(uniseg)}`,
      target: { text: 'no more', met: costsNoMore },
    },
  ];
}

export default {
  title: "The default policy against the papers'",
  method:
    "Simulated, on the generator's default workload with a seed that played no part in choosing its constants. For instant seeks the rival is the best of the papers' five policies.",
  async run() {
    const study = new Study(generateWorkload({ seed: 2026 }));
    return BUDGET_PERCENTS.flatMap((percent) => rowsAt(study, percent));
  },
} satisfies Benchmark;
