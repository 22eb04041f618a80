import { BYTE_SOURCES, type ByteSourceName } from '../../common/admin-api.ts';
import type { ClusterStats } from '../../common/cluster-api.ts';
import { formatBytes } from '../../common/units.ts';
import { html } from '../common/dom.ts';
import { formatCount, formatMs, formatShare } from '../common/format.ts';
import { originsOf, type Period, sum } from './periods.ts';

export const meanDelay = (delayMs: number, answers: number) => (answers > 0 ? formatMs(delayMs / answers) : '–');

function table(headings: string[], rows: string[][], whenEmpty: string): HTMLElement {
  if (rows.length === 0) return html('p', { class: 'quiet empty' }, whenEmpty);
  const row = (tag: 'th' | 'td', cells: string[]) => html('tr', {}, ...cells.map((cell) => html(tag, {}, cell)));
  return html('table', {}, row('th', headings), ...rows.map((cells) => row('td', cells)));
}

export function originTable(period: Period): HTMLElement {
  const rows = originsOf(period).map(({ url, requests, failures, delayMs }) => [
    url,
    formatCount(requests),
    formatCount(failures),
    meanDelay(delayMs, requests - failures),
  ]);
  return table(['Origin', 'Requests', 'Failed', 'Delay'], rows, 'No origin was asked in this period.');
}

export function firstBytesTable({ samples }: Period, labelOf: (source: ByteSourceName) => string): HTMLElement {
  // Samples that an earlier release stored have no first bytes.
  const counted = samples.flatMap(({ firstBytes }) => firstBytes ?? []);
  const cells = (kind: 'starts' | 'seeks', source: ByteSourceName) => {
    const countOf = (from: ByteSourceName) => sum(counted, (sample) => sample[kind][from].count);
    const count = countOf(source);
    const waitMs = sum(counted, (sample) => sample[kind][source].waitMs);
    return count === 0
      ? ['–', '–']
      : [`${formatCount(count)} (${formatShare(count / sum(BYTE_SOURCES, countOf))})`, meanDelay(waitMs, count)];
  };
  const used = BYTE_SOURCES.filter((source) =>
    counted.some(({ starts, seeks }) => starts[source].count + seeks[source].count > 0),
  );
  const rows = used.map((source) => [labelOf(source), ...cells('starts', source), ...cells('seeks', source)]);
  return table(['Source', 'Starts', 'Wait', 'Seeks', 'Wait'], rows, 'Nobody started or sought in this period.');
}

export function bypassTable({ samples }: Period): HTMLElement {
  const causes = new Set(samples.flatMap(({ bypasses }) => Object.keys(bypasses)));
  const rows = [...causes]
    .map((cause) => ({ cause, count: sum(samples, ({ bypasses }) => bypasses[cause] ?? 0) }))
    .sort((a, b) => b.count - a.count)
    .map(({ cause, count }) => [cause, formatCount(count)]);
  return table(['Cause', 'Replies'], rows, 'It was not bypassed in this period.');
}

export function replicaTable({ channels, regions }: ClusterStats): HTMLElement {
  const rows = regions.flatMap(({ region, fault, replicas }) => {
    if (fault) return [[`${region} is not answering: ${fault}`]];
    return replicas.map((replica) => {
      const name = `${region} ${replica.id}`;
      if (!replica.up) return [`${name} is down`];
      const counts = [replica.peakStreams, replica.refusedStreams].map(formatCount);
      const bytes = [replica.storedBytes, replica.servedBytes].map(formatBytes);
      return [name, `${replica.streams} of ${channels}`, ...counts, ...bytes];
    });
  });
  return table(['Replica', 'Streams', 'Peak', 'Refused', 'Stored', 'Served'], rows, 'No video is in the cluster yet.');
}
