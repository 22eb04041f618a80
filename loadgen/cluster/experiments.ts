import { sum } from '../../worker/cluster/plan/series.ts';
import type { Approach } from './placed-copies.ts';
import { type Outcome, simulateCluster, type Trial } from './simulate.ts';

const FIFTEEN_EQUAL = { series: 'EQ', segments: 15 } as const;

/** Section IV of Yang and Fei, at the load that their text quotes. */
export const PAPER: Trial = {
  replicas: 200,
  replicaChannels: 20,
  videos: 100,
  duration: 3600,
  zipf: 0.733,
  load: 0.8,
  approach: { kind: 'segmented', cutting: FIFTEEN_EQUAL },
  viewers: 5000,
  viewerChannels: 4,
  maxDelay: null,
  seed: 1,
};

type Measure = 'meanDelay' | 'rejectionRate';
type Changes = Partial<Trial>;

interface Design {
  readonly name: string;
  readonly title: string;
  readonly measure: Measure;
  readonly varied: string;
  readonly values: readonly number[];
  readonly lines: Readonly<Record<string, (value: number) => Changes>>;
}

const approaches = (changes: (value: number) => Changes): Design['lines'] =>
  Object.fromEntries(
    (['segmented', 'unsegmented', 'prefix'] as const).map((kind) => [
      kind,
      (value: number) => ({ approach: { kind, cutting: FIFTEEN_EQUAL }, ...changes(value) }),
    ]),
  );

const inEight = (series: Approach['cutting']['series']) => (percent: number) =>
  ({
    load: percent / 100,
    viewerChannels: 8,
    approach: { kind: 'segmented', cutting: { series, segments: 8 } },
  }) as const;

const BY_LOAD = { varied: 'load %', values: [20, 40, 60, 70, 80, 90, 100] };
const BY_CHANNELS = { varied: 'viewer channels', values: [1, 2, 4] };

/** The paper names no threshold. This is 1% of the video, its own mark of a small delay. */
const MAX_DELAY = 36;

/** The last two are ours: they vary what the paper leaves unsaid, to show how much the results owe to it. */
const DESIGNS: readonly Design[] = [
  {
    name: 'approaches',
    title: 'Mean start delay at equal storage',
    measure: 'meanDelay',
    ...BY_LOAD,
    lines: approaches((percent) => ({ load: percent / 100 })),
  },
  {
    name: 'series',
    title: 'Mean start delay by series, with 8 segments and 8 viewer channels',
    measure: 'meanDelay',
    ...BY_LOAD,
    lines: { EQ: inEight('EQ'), LIN2: inEight('LIN2'), EXP2: inEight('EXP2') },
  },
  {
    name: 'rejection',
    title: `Viewers turned away for a delay over ${MAX_DELAY} s`,
    measure: 'rejectionRate',
    ...BY_LOAD,
    lines: approaches((percent) => ({ load: percent / 100, maxDelay: MAX_DELAY })),
  },
  {
    name: 'channels-delay',
    title: 'Mean start delay by viewer channels, at 80% load',
    measure: 'meanDelay',
    ...BY_CHANNELS,
    lines: approaches((viewerChannels) => ({ viewerChannels })),
  },
  {
    name: 'channels-rejection',
    title: 'Viewers turned away by viewer channels, at 80% load',
    measure: 'rejectionRate',
    ...BY_CHANNELS,
    lines: approaches((viewerChannels) => ({ viewerChannels, maxDelay: MAX_DELAY })),
  },
  {
    name: 'run-length',
    title: 'Mean start delay by length of run, at 80% load',
    measure: 'meanDelay',
    varied: 'viewers',
    values: [2500, 5000, 10_000, 20_000],
    lines: approaches((viewers) => ({ viewers })),
  },
  {
    name: 'storage',
    title: 'Mean start delay of whole videos given more storage, at 80% load',
    measure: 'meanDelay',
    varied: 'storage % of catalogue',
    values: [110, 120, 130, 140, 150, 200],
    lines: {
      unsegmented: (percent) => ({
        approach: { kind: 'unsegmented', cutting: FIFTEEN_EQUAL, storageRatio: percent / 100 },
      }),
    },
  },
];

export const EXPERIMENT_NAMES = DESIGNS.map(({ name }) => name);

/** The mean over the seeds. `standardError` is that of the experiment's measure; null for one seed. */
export interface Point extends Outcome {
  readonly value: number;
  readonly standardError: number | null;
}

export interface Experiment extends Omit<Design, 'lines'> {
  readonly lines: readonly { readonly name: string; readonly points: readonly Point[] }[];
}

function overSeeds(changes: Changes, measure: Measure, seeds: number): Omit<Point, 'value'> {
  const outcomes = Array.from({ length: seeds }, (_, at) => simulateCluster({ ...PAPER, ...changes, seed: at + 1 }));
  const mean = (key: keyof Outcome) => sum(outcomes.map((outcome) => outcome[key])) / seeds;
  const squares = sum(outcomes.map((outcome) => (outcome[measure] - mean(measure)) ** 2));
  return {
    meanDelay: mean('meanDelay'),
    rejectionRate: mean('rejectionRate'),
    storageRatio: mean('storageRatio'),
    optimalShare: mean('optimalShare'),
    standardError: seeds > 1 ? Math.sqrt(squares / (seeds - 1) / seeds) : null,
  };
}

/** Runs the named experiments one after another, each trial with the seeds from 1 to `seeds`. */
export function* runExperiments(names: readonly string[], seeds: number): Generator<Experiment> {
  for (const design of DESIGNS.filter(({ name }) => names.includes(name))) {
    const lines = Object.entries(design.lines).map(([name, changes]) => ({
      name,
      points: design.values.map((value) => ({ value, ...overSeeds(changes(value), design.measure, seeds) })),
    }));
    yield { ...design, lines };
  }
}
