import { PAPER_CONDITIONS, PAPER_PLAYS, paperLog } from '../../../loadgen/simulator/paper-log.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import type { PolicyName } from '../../../worker/policy/settings.ts';
import type { Benchmark, Row } from '../benchmark.ts';

const BUDGETS = [{ bytes: 30e9 }];
const LIMIT_SECONDS = 10;
const LIMIT_RATIO = 12;

function secondsFor(policy: PolicyName, plays: number): number {
  const began = performance.now();
  new Study(paperLog(plays), { conditions: PAPER_CONDITIONS }).run({ policies: [policy], budgets: BUDGETS });
  return (performance.now() - began) / 1000;
}

function paperSized(policy: PolicyName, seconds = secondsFor(policy, PAPER_PLAYS)): Row {
  return {
    measure: `A run of ${policy}`,
    result: `${seconds.toFixed(1)} s`,
    target: { text: `under ${LIMIT_SECONDS} s`, met: seconds < LIMIT_SECONDS },
  };
}

export default {
  title: "The simulator's speed",
  method: `A log of the FSJS paper's size (7,424 videos, ${PAPER_PLAYS.toLocaleString('en')} plays) at 30 GB, in wall time, with the making of the log. For the ratio the same log runs on for ten times as many plays.`,
  async run() {
    const rows = [paperSized('adaptive'), paperSized('expseg-fsjs')];
    const once = secondsFor('uniseg-fsjs-d', PAPER_PLAYS);
    const tenfold = secondsFor('uniseg-fsjs-d', 10 * PAPER_PLAYS);
    return [
      ...rows,
      paperSized('uniseg-fsjs-d', once),
      {
        measure: 'Ten times the plays, uniseg-fsjs-d',
        result: `${tenfold.toFixed(1)} s against ${once.toFixed(1)} s (${(tenfold / once).toFixed(1)})`,
        target: { text: `at most ${LIMIT_RATIO}`, met: tenfold / once <= LIMIT_RATIO },
      },
    ];
  },
} satisfies Benchmark;
