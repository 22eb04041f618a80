import { formatBytes } from '../../worker/common/units.ts';
import { median, type Row } from '../bench/benchmark.ts';
import type { IsolateMemory } from '../stack/runtime.ts';
import type { Outcome } from './checked-read.ts';
import { BUDGET_BYTES } from './stage.ts';

const ISOLATE_BYTES = 128e6;
/** Flat memory may still wander by this share, as requests come and go. */
const WANDER = 0.2;
const LEAST_SAMPLES = 8;

export interface Tally {
  reads: number;
  cachedReads: number;
  bytes: number;
  /** Failures that a fault at the origin or a kill accounts for. */
  excused: number;
  readonly failed: string[];
  readonly wrong: string[];
  readonly faults: string[];
  /** Memory since the last restart: at each moment, every isolate's after a forced collection. */
  readonly isolates: (readonly IsolateMemory[])[];
  readonly runtime: number[];
  mostInR2: number;
}

export function count(tally: Tally, outcome: Outcome, excused: boolean): void {
  tally.reads++;
  tally.bytes += outcome.bytes;
  if (outcome.kind === 'right') tally.cachedReads += Number(outcome.cached);
  else if (outcome.kind === 'failed' && excused) tally.excused++;
  else tally[outcome.kind].push(outcome.detail);
}

/** Compares the last quarter of the samples with the second, by when the caches have filled. */
export function flatness(measure: string, samples: readonly number[]): Row {
  if (samples.length < LEAST_SAMPLES) return { measure, result: 'not judged: the run was too short' };
  const quarter = (which: number) =>
    median(samples.slice((which * samples.length) / 4, ((which + 1) * samples.length) / 4));
  const [early, late] = [quarter(1), quarter(3)];
  return {
    measure,
    result: `${formatBytes(early)}, then ${formatBytes(late)}`,
    target: { text: `at most ${100 * WANDER}% more`, met: late <= early * (1 + WANDER) },
  };
}

export function judge(tally: Tally, atRest: { inR2: number; counted: number }): Row[] {
  const none = (measure: string, found: readonly string[]) => ({
    measure,
    result: [found.length, ...found.slice(0, 5)].join('; '),
    target: { text: 'none', met: found.length === 0 },
  });
  const meanOverIsolates = (part: keyof IsolateMemory) =>
    tally.isolates.map((all) => all.reduce((sum, one) => sum + one[part], 0) / all.length);
  const largest = Math.max(0, ...tally.isolates.flat().map(({ total }) => total));
  return [
    { measure: 'Faults', result: `${tally.faults.length}, of ${new Set(tally.faults).size} kinds` },
    {
      measure: 'Checked',
      result: `${formatBytes(tally.bytes)} in ${tally.reads} replies, ${tally.cachedReads} of them with cached bytes`,
      target: { text: 'some cached', met: tally.cachedReads > 0 },
    },
    none('Wrong replies', tally.wrong),
    none('Failures with a sound origin', tally.failed),
    { measure: 'Failures from origin faults, replaced files and kills', result: String(tally.excused) },
    {
      measure: 'Most in R2, listed after each fault',
      result: formatBytes(tally.mostInR2),
      target: { text: `within the budget of ${formatBytes(BUDGET_BYTES)}`, met: tally.mostInR2 <= BUDGET_BYTES },
    },
    {
      measure: 'In R2 at the end',
      result: `${atRest.inR2} bytes, and the Ledger counts ${atRest.counted}`,
      target: { text: 'equal', met: atRest.inR2 === atRest.counted },
    },
    flatness("An isolate's JavaScript heap, after a forced collection", meanOverIsolates('heap')),
    flatness('The same with its buffers', meanOverIsolates('total')),
    {
      measure: 'The most that any isolate held',
      result: formatBytes(largest),
      target: { text: 'within 128 MB', met: largest <= ISOLATE_BYTES },
    },
    flatness("The runtime's memory", tally.runtime),
  ];
}
