import type { Command } from 'commander';
import { formatTable } from '../../loadgen/report/text-table.ts';
import { BYTE_SOURCES, type Stats } from '../../worker/common/admin-api.ts';
import type { RegionStats } from '../../worker/common/cluster-api.ts';
import { formatBytes } from '../../worker/common/units.ts';
import { type AdminFlags, addAdminFlags, callAdmin } from '../admin/client.ts';

export function define(command: Command): void {
  addAdminFlags(command).action(async (flags: AdminFlags) => {
    const stats = await callAdmin<Stats>(flags, 'GET', 'stats');
    console.log(flags.json ? JSON.stringify(stats, null, 2) : describe(stats));
  });
}

const count = (value: number) => value.toLocaleString('en');
const share = (part: number, whole: number) => (whole > 0 ? `${((100 * part) / whole).toFixed(1)}%` : '-');

function replicaRows({ region, fault, replicas }: RegionStats): string[][] {
  if (fault) return [[region, 'no answer']];
  return replicas.map((replica) => {
    const name = `${region} ${replica.id}`;
    if (!replica.up) return [name, 'down'];
    const { streams, peakStreams, reservations, refusedStreams, storedBytes, servedBytes } = replica;
    return [
      name,
      ...[streams, peakStreams, reservations, refusedStreams].map(count),
      ...[storedBytes, servedBytes].map(formatBytes),
    ];
  });
}

/** An edge of an earlier release has no such counts. */
function firstBytesRows({ firstBytes }: Partial<Stats>): string[][] {
  if (!firstBytes) return [];
  const rows = BYTE_SOURCES.map((source) => [
    source,
    ...[firstBytes.starts, firstBytes.seeks].flatMap((sources) => {
      const all = Object.values(sources).reduce((sum, counts) => sum + counts.count, 0);
      const { count: times, waitMs } = sources[source];
      return [count(times), share(times, all), times > 0 ? `${Math.round(waitMs / times)} ms` : '-'];
    }),
  ]);
  return [['First bytes from', 'Starts', 'Share', 'Mean wait', 'Seeks', 'Share', 'Mean wait'], ...rows];
}

function describe(stats: Stats): string {
  const served = Object.values(stats.bytesServed).reduce((sum, bytes) => sum + bytes, 0);
  const summary = [
    ['Policy', stats.policy],
    ['Stored', `${formatBytes(stats.storedBytes)} of ${formatBytes(stats.budgetBytes)}`],
    ['Videos', count(stats.videos)],
    ['Pieces', count(stats.pieces)],
    ['Work waiting', count(stats.pending)],
    ['Files failing to fill', count(stats.failing)],
    ['Requests', count(stats.requests)],
    ['Instant starts', `${share(stats.instantStarts, stats.starts)} of ${count(stats.starts)}`],
    ['Instant seeks', `${share(stats.instantSeeks, stats.seeks)} of ${count(stats.seeks)}`],
    ['Near seeks', share(stats.nearSeekShare ?? 0, typeof stats.nearSeekShare === 'number' ? 1 : 0)],
    ['Byte hit ratio', share(served - stats.bytesServed.origin, served)],
    ['Read to fill', formatBytes(stats.fillBytes)],
  ];
  const sources = [
    ['Served from', 'Bytes', 'Share'],
    ...Object.entries(stats.bytesServed).map(([source, bytes]) => [source, formatBytes(bytes), share(bytes, served)]),
  ];
  const bypasses = [
    ['Bypass', 'Replies'],
    ...Object.entries(stats.bypasses).map(([cause, replies]) => [cause, count(replies)]),
  ];
  const origins = [
    ['Origin', 'Requests', 'Failures', 'Mean delay'],
    ...Object.entries(stats.origins).map(([url, { requests, failures, delayMs }]) => [
      url,
      count(requests),
      count(failures),
      requests > failures ? `${Math.round(delayMs / (requests - failures))} ms` : '-',
    ]),
  ];
  const replicas = [
    ['Replica', 'Streams', 'Peak', 'Reserved', 'Refused', 'Stored', 'Served'],
    ...(stats.cluster?.regions ?? []).flatMap(replicaRows),
  ];
  return [summary, firstBytesRows(stats), sources, bypasses, origins, replicas]
    .filter((rows) => rows.length > 1)
    .map(formatTable)
    .join('\n\n');
}
