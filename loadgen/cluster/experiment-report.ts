import { lineChart } from '../report/charts.ts';
import { columns, page, section, table } from '../report/html.ts';
import { formatNumber, formatShare } from '../report/scale.ts';
import { formatTable } from '../report/text-table.ts';
import { type Experiment, PAPER, type Point } from './experiments.ts';

const FORMATS = {
  meanDelay: (seconds: number) => `${seconds < 1000 ? formatNumber(seconds) : Math.round(seconds)} s`,
  rejectionRate: formatShare,
};

export const describeMethod = (seeds: number) =>
  `${PAPER.replicas} replicas of ${PAPER.replicaChannels} channels, ${PAPER.videos} videos of ${PAPER.duration} s, ` +
  `Zipf ${PAPER.zipf}, ${PAPER.viewers} viewers a run. Mean ± standard error; seeds: ${seeds}.`;

function rows({ varied, values, lines, measure }: Experiment): string[][] {
  const format = FORMATS[measure];
  const cell = (point: Point) =>
    format(point[measure]) + (point.standardError === null ? '' : ` ± ${format(point.standardError)}`);
  return [
    [varied, ...lines.map(({ name }) => name)],
    ...values.map((value, at) => [`${value}`, ...lines.map(({ points }) => cell(points[at] as Point))]),
  ];
}

export const experimentText = (experiment: Experiment) => `${experiment.title}\n${formatTable(rows(experiment))}`;

export function experimentsPage(experiments: readonly Experiment[], seeds: number): string {
  const sections = experiments.map((experiment) => {
    const { title, varied, measure, lines } = experiment;
    const chart = lineChart({
      title: measure === 'meanDelay' ? 'Start delay' : 'Rejection rate',
      x: { label: varied },
      y: { format: FORMATS[measure], log: measure === 'meanDelay' },
      series: lines.map(({ name, points }) => ({ name, points: points.map((point) => [point.value, point[measure]]) })),
    });
    return section(title, columns(chart, table(rows(experiment))));
  });
  return page({ title: "The cluster paper's experiments", subtitle: describeMethod(seeds), body: sections });
}
