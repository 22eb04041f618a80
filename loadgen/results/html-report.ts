import { formatBytes } from '../../worker/common/units.ts';
import { barChart, distributionChart, lineChart } from '../report/charts.ts';
import { badge, type Content, columns, figures, html, note, page, section, table } from '../report/html.ts';
import { type Axis, formatShare } from '../report/scale.ts';
import type { NameOfKind } from '../viewer/metrics.ts';
import type { LoadResult, Moment } from './result.ts';
import { formatMilliseconds, formatSeconds, shareOrNone, summaryRows, thresholdRows } from './summary-rows.ts';

type Runs = readonly LoadResult[];

const WAIT: Axis = { log: true, format: formatMilliseconds };
const SHARE: Axis = { format: formatShare, max: 1 };

/** Reads between the stored percentiles along a straight line. */
function quantileOf(percentiles: readonly number[], share: number): number {
  const position = share * (percentiles.length - 1);
  const [low = Number.NaN, high = Number.NaN] = [percentiles[Math.floor(position)], percentiles[Math.ceil(position)]];
  return low + (high - low) * (position % 1);
}

function distribution(runs: Runs, title: string, metric: NameOfKind<'trend'>, x: Axis): Content {
  if (!runs.some(({ metrics }) => metrics[metric].max)) return note(`${title}: none in any run.`);
  const series = runs.map(({ name, metrics }) => ({
    name,
    quantile: (share: number) => quantileOf(metrics[metric].percentiles, share),
  }));
  return distributionChart({ title, x, series });
}

function course(runs: Runs, title: string, measure: keyof Moment, y: Axis = {}): Content {
  const series = runs.map(({ name, timeline }) => ({
    name,
    points: timeline.map((moment) => [moment.at, moment[measure] ?? Number.NaN] as const),
  }));
  return lineChart({ title, x: { label: 'seconds into the run' }, y, series });
}

function headline({ name, passed, metrics, summary }: LoadResult) {
  return {
    label: name,
    value: formatMilliseconds(metrics.seek_wait.med),
    detail: html`median seek wait, ${shareOrNone(summary.instantSeekShare)} instant,
${shareOrNone(summary.nearSeekShare)} near
${passed ? badge('good', 'passed') : badge('bad', 'failed')}`,
  };
}

function remarks({ name, failures, warnings }: LoadResult): Content {
  return [
    failures.map((failure) => html`<p>${badge('bad', name)} ${failure}</p>`),
    warnings.map((warning) => note(html`${badge('warn', name)} ${warning}`)),
  ];
}

function shares(runs: Runs): Content {
  const series = runs.map(({ name, summary }) => ({
    name,
    values: [
      summary.instantSeekShare,
      summary.nearSeekShare,
      summary.instantStartShare,
      summary.nearStartShare,
      summary.byteHitRatio,
    ].map((one) => one ?? Number.NaN),
  }));
  const categories = ['Instant seeks', 'Near seeks', 'Instant starts', 'Near starts', 'Byte hit ratio'];
  return barChart({ title: 'Served from the cache', value: SHARE, categories, series });
}

function originLoads(runs: Runs): Content {
  const series = runs.map(({ name, summary }) => ({ name, values: [summary.originLoad ?? Number.NaN] }));
  return barChart({ title: 'Bytes from the origin for each byte watched', categories: ['Origin load'], series });
}

function conditions(runs: Runs): Content {
  const rows: [string, (run: LoadResult) => string][] = [
    ['Target', ({ target }) => target],
    ['Locations', ({ options }) => `${options.locations}`],
    ['Began', ({ startedAt }) => `${startedAt.slice(0, 16).replace('T', ' ')} UTC`],
    ['Engine', ({ engine }) => engine],
    ['Workload', ({ workload }) => workload.label],
    ['Viewers, videos', ({ workload }) => `${workload.sessions}, ${workload.videos}`],
    ['Length, warm-up', ({ workload }) => [workload.seconds, workload.warmUpSeconds].map(formatSeconds).join(', ')],
    ['Speed, time taken', ({ options, seconds }) => `${options.speed}×, ${formatSeconds(seconds)}`],
    ['Seeks', ({ options }) => (options.channels ? 'by timetable' : options.snap ? 'snapped' : 'exact')],
    ['Hints', ({ options }) => options.hints],
    ['Ranges, buffer', ({ options }) => `${options.ranges}, ${formatSeconds(options.buffer)}`],
    ['Bytes compared with', ({ options }) => options.verify ?? 'nothing'],
  ];
  return table([['', ...runs.map(({ name }) => name)], ...rows.map(([label, cell]) => [label, ...runs.map(cell)])]);
}

/** One self-contained page, with the runs side by side. */
export function toHtml(runs: Runs): string {
  const judged = runs.filter(({ thresholds }) => thresholds.length > 0);
  const sameWorkload = new Set(runs.map(({ workload }) => `${workload.label} ${workload.sessions}`)).size === 1;
  const byteRate: Axis = { format: (rate) => `${formatBytes(rate)}/s` };
  const body = [
    figures(runs.map(headline)),
    runs.map(remarks),
    section(
      'What viewers waited',
      note('From the action until the first second has arrived. Further left is better.'),
      columns(distribution(runs, 'Seek wait', 'seek_wait', WAIT), distribution(runs, 'Start wait', 'start_wait', WAIT)),
    ),
    section(
      'What that cost',
      note('Snapping buys a short wait with drift (the distance from target to landing), stalls and origin load.'),
      columns(
        distribution(runs, 'Drift', 'drift', { format: formatMilliseconds }),
        distribution(runs, 'Stall after a landing', 'stall', { format: formatMilliseconds }),
        shares(runs),
        originLoads(runs),
      ),
    ),
    section('Figures', note('Warm-up is left out, but for failures and lag.'), table(summaryRows(runs))),
    judged.map((run) => section(`Thresholds: ${run.name}`, table(thresholdRows(run)))),
    section(
      'Timeline',
      note('Warm-up is included.'),
      columns(
        course(runs, 'Seek wait, median', 'seekWaitMed', WAIT),
        course(runs, 'Seek wait, p95', 'seekWaitP95', WAIT),
        course(runs, 'Instant seeks', 'instantSeekShare', SHARE),
        course(runs, 'Near seeks', 'nearSeekShare', SHARE),
        course(runs, 'Viewers', 'viewers'),
        course(runs, 'Bytes from the cache', 'cacheByteRate', byteRate),
        course(runs, 'Bytes from the origin', 'originByteRate', byteRate),
        runs.some(({ summary }) => summary.failedRequests > 0) && course(runs, 'Failed requests', 'failedRequests'),
      ),
    ),
    section('Conditions', conditions(runs)),
  ];
  const subtitle = sameWorkload ? runs[0]?.workload.label : 'These runs had different workloads; see the conditions.';
  return page({ title: 'Load test', subtitle, body });
}
