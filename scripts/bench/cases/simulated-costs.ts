import { alternativesTo } from '../../../loadgen/simulator/alternatives.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import type { Benchmark, Row } from '../benchmark.ts';
import { itemised, targetFor, workedExample } from '../race/worked-example.ts';

const TARGETS = { overSlices: 0.02, overNoCache: 1.1 };

const loadOf = (run: { originLoad: number | null } | undefined) => run?.originLoad ?? Number.NaN;

function month(): Row {
  const bill = workedExample();
  return {
    measure: "A month of 1.3 million viewings, without the origin's bill",
    result: itemised(bill),
    target: targetFor(bill),
  };
}

function roomForEverything(): Row {
  const study = new Study(generateWorkload({ videos: 20, videoLength: 1200, sessions: 1000, seed: 2026 }));
  const [ours = 0, slices = 0] = study
    .run({ policies: ['adaptive', 'slice-lru'], budgets: [{ percent: 100 }] })
    .map(loadOf);
  return {
    measure: 'Origin load at a budget of 100%, against slice-lru',
    result: `${ours.toFixed(3)} against ${slices.toFixed(3)}`,
    target: { text: `at most ${TARGETS.overSlices} more`, met: ours <= slices + TARGETS.overSlices },
  };
}

function watchedOnce(seeks: number): Row {
  const study = new Study(
    generateWorkload({ videos: 5000, videoLength: 1800, sessions: 600, zipf: 0.2, seeks, seed: 2026 }),
  );
  const ours = loadOf(study.run({ policies: ['adaptive'], budgets: [{ percent: 1 }] })[0]);
  const none = loadOf(alternativesTo(study).find(({ name }) => name === 'no cache'));
  return {
    measure: `Origin load on videos mostly watched once, against no cache (seeks a viewing: ${seeks})`,
    result: `${ours.toFixed(2)} against ${none.toFixed(2)} (${(ours / none).toFixed(2)})`,
    target: { text: `at most ${TARGETS.overNoCache}`, met: ours <= TARGETS.overNoCache * none },
  };
}

export default {
  title: 'What the default policy costs',
  method: `Simulated in the standard model. The month is the [deploy page](deploy.md#cost)'s worked example. The budget of 100% has 1,000
    viewers of 20 videos of 20 minutes. "Mostly watched once" is 600 viewers of 5,000 half-hour videos, with Zipf 0.2 and a budget of 1%.`,
  run: async () => [month(), roomForEverything(), watchedOnce(9), watchedOnce(1)],
} satisfies Benchmark;
