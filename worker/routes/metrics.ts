import type { ByteSourceName, FirstBytes, Stats } from '../common/admin-api.ts';
import type { ClusterStats, ReplicaLoad } from '../common/cluster-api.ts';

type Samples = number | { readonly label: string; readonly values: Readonly<Record<string, number>> };

const escapeLabel = (value: string) => value.replace(/[\\"]/g, '\\$&').replace(/\n/g, '\\n');

function metric(name: string, help: string, samples: Samples): string {
  const lines =
    typeof samples === 'number'
      ? [`snapseek_${name} ${samples}`]
      : Object.entries(samples.values).map(
          ([key, value]) => `snapseek_${name}{${samples.label}="${escapeLabel(key)}"} ${value}`,
        );
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  return [`# HELP snapseek_${name} ${help}`, `# TYPE snapseek_${name} ${type}`, ...lines, ''].join('\n');
}

function replicaMetrics({ regions }: ClusterStats): string[] {
  const replicas = regions.flatMap(({ region, replicas }) =>
    replicas.map((one) => [`${region}/${one.id}`, one] as const),
  );
  const byReplica = (pick: (replica: ReplicaLoad) => number) => ({
    label: 'replica',
    values: Object.fromEntries(replicas.flatMap(([name, replica]) => (replica.up ? [[name, pick(replica)]] : []))),
  });
  return [
    metric('replicas_down', 'Replicas that did not answer.', replicas.filter(([, { up }]) => !up).length),
    metric(
      'replica_streams',
      'Streams being sent.',
      byReplica(({ streams }) => streams),
    ),
    metric(
      'replica_reservations',
      'Slots booked.',
      byReplica(({ reservations }) => reservations),
    ),
    metric(
      'replica_stored_bytes',
      'Bytes of segments.',
      byReplica(({ storedBytes }) => storedBytes),
    ),
    metric(
      'replica_served_bytes_total',
      'Bytes sent.',
      byReplica(({ servedBytes }) => servedBytes),
    ),
    metric(
      'replica_refused_total',
      'Streams that found no channel.',
      byReplica(({ refusedStreams }) => refusedStreams),
    ),
  ];
}

function firstBytesMetrics({ firstBytes }: Stats): string[] {
  return (['starts', 'seeks'] as const).flatMap((kind) => {
    const bySource = (pick: (counts: FirstBytes[ByteSourceName]) => number) => ({
      label: 'source',
      values: Object.fromEntries(Object.entries(firstBytes[kind]).map(([source, counts]) => [source, pick(counts)])),
    });
    return [
      metric(
        `${kind}_total`,
        `The ${kind} whose first bytes came from each source.`,
        bySource(({ count }) => count),
      ),
      metric(
        `${kind}_wait_seconds_total`,
        'Their time to those bytes, summed.',
        bySource(({ waitMs }) => waitMs / 1000),
      ),
    ];
  });
}

/** The stats in Prometheus's text format. */
export function prometheusText(stats: Stats): string {
  const byOrigin = (pick: (counts: Stats['origins'][string]) => number) => ({
    label: 'origin',
    values: Object.fromEntries(Object.entries(stats.origins).map(([origin, counts]) => [origin, pick(counts)])),
  });
  const byKind = (start: number, seek: number) => ({ label: 'kind', values: { start, seek } });
  return [
    metric('stored_bytes', 'Bytes of pieces in R2.', stats.storedBytes),
    metric('budget_bytes', 'The most that may be stored.', stats.budgetBytes),
    metric('videos', 'Videos that the Ledger knows.', stats.videos),
    metric('pieces', 'Pieces in R2.', stats.pieces),
    metric('pending_jobs', 'Indexing, fills, deletions and publications that wait.', stats.pending),
    metric('failing_files', 'Files whose fills keep failing.', stats.failing),
    metric('requests_total', 'Media requests.', stats.requests),
    metric('plays_total', 'Starts and seeks.', byKind(stats.starts, stats.seeks)),
    metric(
      'instant_plays_total',
      'Starts and seeks that the cache had.',
      byKind(stats.instantStarts, stats.instantSeeks),
    ),
    ...firstBytesMetrics(stats),
    metric('served_bytes_total', 'Bytes sent to viewers.', { label: 'source', values: stats.bytesServed }),
    metric('fill_bytes_total', 'Bytes read from the origin to index and fill.', stats.fillBytes),
    metric('bypasses_total', 'Times that the cache could not help.', { label: 'cause', values: stats.bypasses }),
    metric(
      'origin_requests_total',
      'Requests to each origin.',
      byOrigin(({ requests }) => requests),
    ),
    metric(
      'origin_failures_total',
      'Requests that failed or broke off.',
      byOrigin(({ failures }) => failures),
    ),
    metric(
      'origin_delay_seconds_total',
      'Time to first byte, summed.',
      byOrigin(({ delayMs }) => delayMs / 1000),
    ),
    ...(stats.cluster ? replicaMetrics(stats.cluster) : []),
  ].join('');
}
