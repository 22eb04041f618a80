import type { Result } from '../../../loadgen/simulator/result.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { MEASURES, shown } from '../../../loadgen/simulator/tables.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import type { Benchmark, Row } from '../benchmark.ts';

const RIVALS = ['uniseg-fsjs-d', 'uniseg-fsjs', 'expseg-fsjs', 'expseg-fsjs-d', 'demand-lists'] as const;
const { instantSeeks, originLoad, stall } = MEASURES;

function rowsAt(study: Study, percent: number): Row[] {
  const results = study.run({ policies: ['adaptive', ...RIVALS], budgets: [{ percent }] });
  const [ours, uniseg] = results as [Result, Result];
  const instant = (result: Result) => result.instantSeekShare ?? 0;
  const best = results.slice(1).reduce((a, b) => (instant(b) > instant(a) ? b : a));
  const costs = (result: Result) => `${shown(originLoad, result)} and ${shown(stall, result)}`;
  return [
    {
      measure: `Instant seeks at ${percent}%, against ${best.policy}`,
      result: `${shown(instantSeeks, ours)} against ${shown(instantSeeks, best)}`,
      target: {
        text: percent === 10 ? 'no fewer, and 90%' : 'no fewer',
        met: instant(ours) >= Math.max(instant(best), percent === 10 ? 0.9 : 0),
      },
    },
    {
      measure: `Origin load and stall at ${percent}%, against ${uniseg.policy}`,
      result: `${costs(ours)} against ${costs(uniseg)}`,
      target: {
        text: 'no more',
        met: (ours.originLoad ?? 0) <= (uniseg.originLoad ?? 0) && ours.stallSeconds <= uniseg.stallSeconds,
      },
    },
  ];
}

export default {
  title: "The default policy against the papers'",
  method:
    "Simulated, on the generator's default workload with a seed that played no part in choosing its constants. For instant seeks the rival is the best of the papers' five policies.",
  async run() {
    const study = new Study(generateWorkload({ seed: 2026 }));
    return [5, 10, 20].flatMap((percent) => rowsAt(study, percent));
  },
} satisfies Benchmark;
