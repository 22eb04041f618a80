import { SERIES } from '../../worker/cluster/plan/series.ts';
import { formatBytes } from '../../worker/common/units.ts';
import { lineChart } from '../report/charts.ts';
import { columns, note, page, section, table } from '../report/html.ts';
import { formatNumber } from '../report/scale.ts';
import { formatTable } from '../report/text-table.ts';
import type { Plan } from './plan.ts';
import { textChart } from './text-chart.ts';

const CHART_TITLE = "Storage over the video's size, against the number of segments";

const describe = ({ duration, bitrate, videoBytes, rate, channels }: Plan) =>
  `${formatNumber(duration / 60)} min at ${formatNumber(bitrate / 1e6)} Mbit/s (${formatBytes(videoBytes)}), ` +
  `${formatNumber(rate * 60)} viewers a minute, ${channels} channels a replica`;

const verdict = (plan: Plan) =>
  `${plan.series} in ${plan.segments} segments takes ${plan.storageRatio.toFixed(2)} times the video's size, ` +
  `against ${plan.unsegmentedRatio} unsegmented. Its copies need ${plan.replicas} replicas to have one each.`;

const segmentRows = ({ sizes, durations, copies }: Plan) => [
  ['segment', 'plays', 'size L(i)', 'copies f(i)', 'stored'],
  ...sizes.map((size, at) => [
    `${at + 1}`,
    `${formatNumber(durations[at] as number)} s`,
    formatBytes(size),
    `${copies[at]}`,
    formatBytes(size * (copies[at] as number)),
  ]),
];

const comparisonRows = ({ curves, segments, videoBytes }: Plan) => [
  [`${segments} segments`, 'storage S', 'video sizes'],
  ...Object.entries(curves).map(([name, ratios]) => {
    const ratio = ratios[segments - 1] as number;
    return [name, formatBytes(ratio * videoBytes), ratio.toFixed(2)];
  }),
];

export function planText(plan: Plan): string {
  const chosenFirst = Object.entries(plan.curves).sort(
    ([a], [b]) => Number(b === plan.series) - Number(a === plan.series),
  );
  return [
    describe(plan),
    formatTable(segmentRows(plan)),
    formatTable(comparisonRows(plan)),
    `${CHART_TITLE}\n${textChart(chosenFirst)}`,
    verdict(plan),
  ].join('\n\n');
}

export function planPage(plan: Plan): string {
  const storage = lineChart({
    title: CHART_TITLE,
    x: { label: 'segments' },
    y: { label: 'video sizes', log: true },
    series: Object.entries(plan.curves).map(([name, ratios]) => ({
      name,
      points: ratios.map((ratio, at) => [at + 1, ratio]),
    })),
  });
  const bounds = `${SERIES.join(', ')} provide for bursts. The ideal bound holds only if viewers arrive evenly.`;
  return page({
    title: 'Cluster plan',
    subtitle: describe(plan),
    body: [
      section('Storage', note(verdict(plan)), columns(storage, table(comparisonRows(plan))), note(bounds)),
      section('Segments', table(segmentRows(plan))),
    ],
  });
}
