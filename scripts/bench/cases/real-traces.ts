import { join } from 'node:path';
import type { Result } from '../../../loadgen/simulator/result.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { MEASURES, shown } from '../../../loadgen/simulator/tables.ts';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import type { Benchmark, Row } from '../benchmark.ts';

const TRACES = { Lancaster: 'lancaster-vod', Seidel: 'seidel-scm-lectures' };
const TARGETS = { drift: 2, near: 0.85, unusedHints: 0.1 };

async function rowsOf(name: string, folder: string): Promise<Row[]> {
  const study = new Study(await readTrace(join(folder, 'events.csv')));
  const [result] = study.run({ policies: ['adaptive'], budgets: [{ percent: 10 }] }) as [Result];
  const [drift, unused] = [result.driftSeconds ?? Number.NaN, result.unusedHintLoad ?? Number.NaN];
  return [
    {
      measure: `${name}: mean drift, and near seeks`,
      result: `${drift.toFixed(2)} s, with ${shown(MEASURES.nearSeeks, result)} near`,
      target: {
        text: `at most ${TARGETS.drift} s, with at least ${100 * TARGETS.near}%`,
        met: drift <= TARGETS.drift && (result.nearSeekShare ?? 0) >= TARGETS.near,
      },
    },
    {
      measure: `${name}: origin bytes for unused hints, over bytes watched`,
      result: unused.toFixed(3),
      target: { text: `at most ${TARGETS.unusedHints}`, met: unused <= TARGETS.unusedHints },
    },
  ];
}

export default {
  title: 'Drift and hints on real traces',
  method: `Simulated in the standard model, with the default settings and a budget of 10%. Viewers send hints only for skips, since
    no trace says where a pointer rested. The traces are those of [Policies](policies.md#results), read from \`SNAPSEEK_CORPUS\`.
    The default policy's constants were chosen on them, so they are no independent test of it.`,
  async run() {
    const corpus = process.env.SNAPSEEK_CORPUS;
    if (!corpus) return [{ measure: 'Mean drift', result: 'skipped: needs SNAPSEEK_CORPUS' }];
    const rows = Object.entries(TRACES).map(([name, folder]) => rowsOf(name, join(corpus, 'traces', folder)));
    return (await Promise.all(rows)).flat();
  },
} satisfies Benchmark;
