import type { History, HistorySample, Stats } from '../common/admin-api.ts';
import { addTraffic, noTraffic } from '../common/traffic.ts';
import type { Edge } from '../edge/edge.ts';
import { ledgerOf } from '../ledger/stub.ts';
import { HISTORY_STEP_SECONDS } from '../ledger/traffic-log.ts';
import { clusterStats } from './cluster/admin.ts';
import type { RouteScope } from './context.ts';

export function allLedgers({ env, settings }: Edge) {
  return Array.from({ length: settings.LEDGER_SHARDS }, (_, shard) => ledgerOf(env, shard));
}

const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);
const share = (part: number, whole: number) => (whole > 0 ? part / whole : null);

export async function gatherStats(scope: RouteScope): Promise<Stats> {
  const { edge } = scope;
  // This isolate's own counts should not lag behind its own answer.
  await edge.reporter.send(scope);
  const shards = await Promise.all(allLedgers(edge).map((ledger) => ledger.stats()));
  const traffic = shards.reduce((total, shard) => addTraffic(total, shard.traffic), noTraffic());
  const { seeks } = traffic.firstBytes;
  const served = sum(Object.values(traffic.bytesServed));
  return {
    policy: edge.settings.POLICY,
    storedBytes: sum(shards.map(({ storedBytes }) => storedBytes)),
    budgetBytes: edge.settings.CACHE_BUDGET,
    videos: sum(shards.map(({ videos }) => videos)),
    pieces: sum(shards.map(({ pieces }) => pieces)),
    pending: sum(shards.map(({ pending }) => pending)),
    failing: sum(shards.map(({ failing }) => failing)),
    instantSeekShare: share(traffic.instantSeeks, traffic.seeks),
    nearSeekShare: share(seeks.memory.count + seeks.cache.count, sum(Object.values(seeks).map(({ count }) => count))),
    byteHitRatio: share(served - traffic.bytesServed.origin, served),
    ...traffic,
    cluster: await clusterStats(scope),
  };
}

export async function gatherHistory(edge: Edge): Promise<History> {
  const shards: HistorySample[][] = await Promise.all(allLedgers(edge).map((ledger) => ledger.history()));
  const all = shards.flatMap((samples, shard) => samples.map((sample) => ({ sample, shard })));
  // A shard with no traffic in a step still stores what it did before.
  const stored = shards.map((samples) => samples[0]?.storedBytes ?? 0);
  const steps = [...Map.groupBy(all, ({ sample }) => sample.at)].sort(([a], [b]) => a - b);
  const samples = steps.map(([at, entries]) => {
    for (const { sample, shard } of entries) stored[shard] = sample.storedBytes;
    return {
      ...entries.reduce((total, { sample }) => addTraffic(total, sample), noTraffic()),
      at,
      storedBytes: sum(stored),
    };
  });
  return { stepSeconds: HISTORY_STEP_SECONDS, samples };
}
