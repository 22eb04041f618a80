import { type Random, seededRandom } from '../../../loadgen/random.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import type { WorkloadParameters } from '../../../loadgen/workload/parameters.ts';
import { type Benchmark, median, type Row } from '../benchmark.ts';
import { AIM, BUDGET_PERCENTS, type Contest, contest, instant } from '../rig/policy-contest.ts';

const WORKLOADS = 40;
const SEED = 31_337;

function draw(random: Random): Partial<WorkloadParameters> {
  const between = (low: number, high: number) => low * (high / low) ** random();
  const [sessions, arrivals] = [Math.round(between(500, 4000)), between(0.02, 2)];
  return {
    seed: Math.floor(random() * 1e6),
    sessions,
    arrivals,
    videos: Math.round(between(4, 400)),
    videoLength: Math.round(between(300, 7200)),
    lengthSpread: 0.6 * random(),
    bitrate: Math.round(between(0.8e6, 6e6)),
    zipf: between(0.4, 1.3),
    seeks: between(2, 20),
    hotSpots: Math.floor(20 * random()),
    finish: 0.6 * random(),
    shiftEvery: random() < 0.25 ? sessions / arrivals / 10 : undefined,
  };
}

function rowsAt(percent: number, contests: readonly Contest[]): Row[] {
  const row = (measure: string, holds: (one: Contest) => boolean, spread: string): Row => {
    const count = contests.filter(holds).length;
    const target = { text: 'in all', met: count === contests.length };
    return { measure: `At ${percent}%, ${measure}`, result: `${count} of ${contests.length}; ${spread}`, target };
  };
  const spread = (figure: (one: Contest) => number, worst: typeof Math.min, unit: string, digits = 1) => {
    const figures = contests.map(figure);
    return `median ${median(figures).toFixed(digits)}${unit}, worst ${worst(...figures).toFixed(digits)}`;
  };
  const loadRatio = ({ ours, uniseg }: Contest) => (ours.originLoad ?? 0) / (uniseg.originLoad ?? 1);
  const leads = spread(({ lead }) => 100 * lead, Math.min, ' points ahead');
  const loads = spread(loadRatio, Math.max, ' of its load', 2);
  const shares = spread(({ ours }) => 100 * instant(ours), Math.min, '%');
  return [
    row("no fewer instant seeks than the papers' best", ({ lead }) => lead >= 0, leads),
    row('no more origin load or stall than uniseg-fsjs-d', ({ costsNoMore }) => costsNoMore, loads),
    ...(percent === AIM.percent ? [row('90% instant seeks', ({ ours }) => instant(ours) >= AIM.share, shares)] : []),
  ];
}

export default {
  title: 'The default policy on workloads drawn at random',
  method: `Simulated, on ${WORKLOADS} generated workloads that played no part in choosing its constants: 4 to 400 videos of 5 to 120 minutes at 0.8 to 6 Mbit/s, 500 to 4,000 viewers who seek 2 to 20 times each, and Zipf 0.4 to 1.3, which shifts in a quarter of them. They share the generator's model of a viewer, so they say less than a trace of your own.`,
  async run() {
    const random = seededRandom(SEED);
    const studies = Array.from({ length: WORKLOADS }, () => new Study(generateWorkload(draw(random))));
    const contestsAt = (percent: number) => studies.map((study) => contest(study, percent));
    return BUDGET_PERCENTS.flatMap((percent) => rowsAt(percent, contestsAt(percent)));
  },
} satisfies Benchmark;
