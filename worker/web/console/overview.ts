import { BYTE_SOURCES, type ByteSourceName, type History, type Stats } from '../../common/admin-api.ts';
import { formatBytes } from '../../common/units.ts';
import { find } from '../common/dom.ts';
import { counted, formatCount, formatShare } from '../common/format.ts';
import { Chart, type ChartSpec } from './chart.ts';
import { columnsOf, joined, originsOf, type Period, sum } from './periods.ts';
import { bypassTable, firstBytesTable, meanDelay, originTable, replicaTable } from './tables.ts';

const SOURCES: Record<ByteSourceName, { label: string; tint: string }> = {
  memory: { label: 'Memory', tint: 'kept' },
  cache: { label: 'Cache API', tint: 'cache' },
  r2: { label: 'R2', tint: 'r2' },
  replica: { label: 'Replicas', tint: 'replica' },
  origin: { label: 'Origin', tint: 'origin' },
};

const total = ({ samples }: Period, name: 'seeks' | 'instantSeeks') => sum(samples, (sample) => sample[name]);
const served = ({ samples }: Period, source: ByteSourceName) => sum(samples, ({ bytesServed }) => bytesServed[source]);
const fromOrigins = (period: Period, name: 'requests' | 'failures' | 'delayMs') =>
  sum(originsOf(period), (origin) => origin[name]);
const answered = (period: Period) => fromOrigins(period, 'requests') - fromOrigins(period, 'failures');

const budgetChart = (budgetBytes: () => number): ChartSpec => ({
  title: 'Budget in use',
  series: [{ label: 'Stored', tint: 'kept', value: ({ storedBytes }) => storedBytes ?? 0 }],
  format: formatBytes,
  headline: ({ storedBytes = Number.NaN }) => [
    formatShare(storedBytes / budgetBytes()),
    `of ${formatBytes(budgetBytes())}`,
  ],
});

const SEEK_CHART: ChartSpec = {
  title: 'Instant seeks',
  series: [
    { label: 'Instant', tint: 'kept', value: (period) => total(period, 'instantSeeks') },
    {
      label: 'Waited for the origin',
      tint: 'origin',
      value: (period) => total(period, 'seeks') - total(period, 'instantSeeks'),
    },
  ],
  format: formatCount,
  headline(period) {
    const seeks = total(period, 'seeks');
    return [formatShare(total(period, 'instantSeeks') / seeks), seeks ? `of ${counted(seeks, 'seek')}` : 'no seeks'];
  },
};

const BYTE_CHART: ChartSpec = {
  title: 'Bytes by source',
  series: BYTE_SOURCES.map((source) => ({ ...SOURCES[source], value: (period) => served(period, source) })),
  format: formatBytes,
  headline(period) {
    const bytes = sum(BYTE_SOURCES, (source) => served(period, source));
    const words = bytes ? `of ${formatBytes(bytes)} came from the cache` : 'nothing served';
    return [formatShare(1 - served(period, 'origin') / bytes), words];
  },
};

const ORIGIN_CHART: ChartSpec = {
  title: 'Origin health',
  series: [
    { label: 'Answered', tint: 'answered', value: answered },
    { label: 'Failed', tint: 'failed', value: (period) => fromOrigins(period, 'failures') },
  ],
  format: formatCount,
  headline(period) {
    const requests = fromOrigins(period, 'requests');
    const delay = meanDelay(fromOrigins(period, 'delayMs'), answered(period));
    const words = `of ${counted(requests, 'request')} answered${answered(period) ? `, in ${delay} on average` : ''}`;
    return [formatShare(answered(period) / requests), requests ? words : 'no requests'];
  },
};

/** The charts and tables above the list of videos. */
export class Overview {
  #budgetBytes = 0;
  readonly #charts = [budgetChart(() => this.#budgetBytes), SEEK_CHART, BYTE_CHART, ORIGIN_CHART].map(
    (spec) => new Chart(spec),
  );

  constructor() {
    find('#charts').append(...this.#charts.map(({ element }) => element));
  }

  show(stats: Stats, history: History, seconds: number): void {
    this.#budgetBytes = stats.budgetBytes;
    const columns = columnsOf(history, seconds, Date.now(), stats.storedBytes);
    for (const chart of this.#charts) chart.show(columns);
    find('#origins').replaceChildren(originTable(joined(columns)));
    find('#bypasses').replaceChildren(bypassTable(joined(columns)));
    find('#first-bytes').replaceChildren(firstBytesTable(joined(columns), (source) => SOURCES[source].label));
    find('#cluster').hidden = !stats.cluster;
    if (stats.cluster) find('#replicas').replaceChildren(replicaTable(stats.cluster));
    const facts = [`Policy ${stats.policy}`, counted(stats.videos, 'video'), counted(stats.pieces, 'piece')];
    if (stats.pending > 0) facts.push(`${formatCount(stats.pending)} in progress`);
    if (stats.failing > 0) facts.push(`${counted(stats.failing, 'file')} failing to fill`);
    find('#facts').textContent = facts.join(' · ');
  }
}
