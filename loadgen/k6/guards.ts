import type { TestPlan } from './test-plan.ts';

/**
 * k6 counts an iteration as complete even if it threw, and may pass a threshold that had no samples. So the script
 * keeps two metrics of its own, with thresholds that fail in those cases.
 */
export const GUARD_METRICS = {
  /** A rate, given 0 as an iteration begins and 1 as it ends. Unlike a count, it holds for any share of the viewers. */
  departures: 'departures',
  /** A counter whose tag `metric` names a metric that has had a sample. */
  sampled: 'sampled',
} as const;

export interface Guard {
  readonly selector: string;
  readonly condition: string;
  readonly failure: string;
}

const ALWAYS: readonly Guard[] = [
  { selector: GUARD_METRICS.departures, condition: 'rate==0.5', failure: 'some viewers were left unfinished' },
  { selector: 'dropped_iterations', condition: 'count==0', failure: 'time ran out before every viewer had begun' },
  { selector: 'viewers_arrived', condition: 'count>0', failure: 'no viewer arrived' },
  { selector: 'viewers_late', condition: 'count==0', failure: 'some viewers had to wait for a VU; raise SNAPSEEK_VUS' },
];

export function guardsOf({ mustHaveSamples }: TestPlan): Guard[] {
  const sampled = mustHaveSamples.map((metric) => ({
    selector: `${GUARD_METRICS.sampled}{metric:${metric}}`,
    condition: 'count>0',
    failure: `${metric} has a threshold and no samples`,
  }));
  return [...ALWAYS, ...sampled];
}
