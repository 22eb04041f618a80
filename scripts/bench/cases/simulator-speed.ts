import { PAPER_CONDITIONS, PAPER_PLAYS, paperLog } from '../../../loadgen/simulator/paper-log.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import type { PolicyName } from '../../../worker/policy/settings.ts';
import { type Benchmark, median, type Row } from '../benchmark.ts';

const POLICIES: PolicyName[] = ['adaptive', 'expseg-fsjs', 'uniseg-fsjs-d'];
const BUDGETS = [{ bytes: 30e9 }];
const RUNS = 3;
const LIMIT_SECONDS = 10;
const LIMIT_RATIO = 12;

function secondsFor(policy: PolicyName, plays: number): number {
  const began = performance.now();
  new Study(paperLog(plays), { conditions: PAPER_CONDITIONS }).run({ policies: [policy], budgets: BUDGETS });
  return (performance.now() - began) / 1000;
}

function rowsOf(policy: PolicyName): Row[] {
  const runs = Array.from({ length: RUNS }, () => secondsFor(policy, PAPER_PLAYS));
  const [once, slowest, tenfold] = [median(runs), Math.max(...runs), secondsFor(policy, 10 * PAPER_PLAYS)];
  return [
    {
      measure: `A run of ${policy}`,
      result: `${once.toFixed(1)} s; the slowest of ${RUNS}, ${slowest.toFixed(1)} s`,
      target: { text: `under ${LIMIT_SECONDS} s`, met: slowest < LIMIT_SECONDS },
    },
    {
      measure: `Ten times the plays, ${policy}`,
      result: `${tenfold.toFixed(1)} s (${(tenfold / once).toFixed(1)} times as long)`,
      target: { text: `at most ${LIMIT_RATIO}`, met: tenfold / once <= LIMIT_RATIO },
    },
  ];
}

export default {
  title: "The simulator's speed",
  method: `A log of the FSJS paper's size (7,424 videos, ${PAPER_PLAYS.toLocaleString('en')} plays) at 30 GB, in wall time, with the making of the log. For the ratio the same log runs on for ten times as many plays, against the median run.`,
  run: async () => POLICIES.flatMap(rowsOf),
} satisfies Benchmark;
