import { Hono } from 'hono';
import type { Isolate } from '../../assembly.ts';
import type { Cluster } from '../../cluster/edge/cluster.ts';
import { isClusterable } from '../../cluster/objects/held-video.ts';
import { MAX_CLUSTER_VIDEOS } from '../../cluster/objects/held-videos.ts';
import { headOf } from '../../cluster/objects/stubs.ts';
import type { ClusterStats, IntakeResult, RegionStats } from '../../common/cluster-api.ts';
import { TimeoutError, within } from '../../common/timing.ts';
import { duration, frequency } from '../../common/units.ts';
import type { Edge } from '../../edge/edge.ts';
import { ledgerFor, refusalOf } from '../../edge/indexed-video.ts';
import { Refusal } from '../../edge/refusal.ts';
import type { Declined } from '../../ledger/inspection.ts';
import type { Known } from '../../ledger/ledger.ts';
import { type AppContext, type AppEnv, isSet, scopeOf } from '../context.ts';
import { pathParameter, targetOf } from '../target.ts';
import { amountParameter, clustersAreOff, notClusterable, parameter } from './parameters.ts';

const DEFAULT_PIN_SECONDS = 86_400;
const MAX_PIN_SECONDS = 30 * 86_400;
/** Longer than a head waits for its replicas, so that one slow replica does not hide the others. */
const headTimeoutMs = ({ settings }: Edge) => 1000 * (10 + settings.STORAGE_TIMEOUT);

const faultOf = (error: unknown) => (error instanceof TimeoutError ? 'head-slow' : 'head-failed');

/** Undefined while clusters are off. */
export async function clusterStats({ edge, env, clusters }: Isolate): Promise<ClusterStats | undefined> {
  const regions = clusters.all.map(({ region }) =>
    within<RegionStats>(headTimeoutMs(edge), headOf(env, region).stats()).catch(
      (error): RegionStats => ({ region, fault: faultOf(error), videos: [], replicas: [] }),
    ),
  );
  if (regions.length === 0) return undefined;
  const { CLUSTER_CHANNELS: channels, CLUSTER_REPLICA_BUDGET: budgetBytes } = edge.settings;
  return { channels, budgetBytes, regions: await Promise.all(regions) };
}

async function forget({ edge, env }: Isolate, cluster: Cluster, name: string, isPrefix: boolean): Promise<number> {
  const held = await within<number>(headTimeoutMs(edge), headOf(env, cluster.region).forget(name, isPrefix));
  cluster.forgetPlaces();
  return held;
}

/** A head that misses a purge serves nothing stale, since the version is gone, and drops it at its next check. */
export async function purgeClusters(isolate: Isolate, name: string, isPrefix: boolean): Promise<void> {
  const { edge, clusters } = isolate;
  const purges = clusters.all.map((cluster) =>
    forget(isolate, cluster, name, isPrefix).catch((error) =>
      edge.log('warn', 'cluster-purge-deferred', { cause: faultOf(error), path: name, error }),
    ),
  );
  await Promise.all(purges);
}

function chosenClusters(c: AppContext, isolate: Isolate): readonly Cluster[] {
  const { edge } = isolate;
  const clusters = isolate.clusters.all;
  if (clusters.length === 0) throw clustersAreOff();
  const form = `one of CLUSTER_REGIONS: ${edge.settings.CLUSTER_REGIONS.join(', ')}`;
  const chosen = parameter(c, 'region', form, (text) => clusters.find(({ region }) => region === text));
  return chosen ? [chosen] : clusters;
}

function headFailed({ region }: Cluster, edge: Edge) {
  return (error: unknown): never => {
    edge.log('error', 'request-failed', { cause: faultOf(error), error });
    throw new Refusal(503, `The head of ${region} did not answer (${faultOf(error)}). Try again.`);
  };
}

/** Mounted behind the admin token. */
export const clusterAdminRoutes = new Hono<AppEnv>()
  .get('/cluster', async (c) => {
    const stats = await clusterStats(scopeOf(c));
    if (!stats) throw clustersAreOff();
    return c.json(stats);
  })

  .post('/cluster', async (c) => {
    const scope = scopeOf(c);
    const { edge } = scope;
    const clusters = chosenClusters(c, scope);
    const { key, source } = targetOf(edge, pathParameter(c, 'src'));
    const expectedRate = amountParameter(c, 'rate', frequency, 1e6, 'above zero and at most 1000000/s') ?? 0;
    const seconds = amountParameter(c, 'for', duration, MAX_PIN_SECONDS, 'above zero and at most 30d');
    const known: Known | Declined = await ledgerFor({ ...scope, key }).lookUp(key, source);
    if ('declined' in known) throw refusalOf(known);
    if (!isClusterable(known.index.index)) throw notClusterable();
    edge.manifests.remember(scope, known.manifest);

    const pin = { expectedRate, until: Date.now() + Math.round(1000 * (seconds ?? DEFAULT_PIN_SECONDS)) };
    const wait = isSet(c, 'wait');
    const intakes = clusters.map(async (cluster) => {
      const { region } = cluster;
      const answer = await headOf(c.env, region).pin(key, source, pin, wait).catch(headFailed(cluster, edge));
      cluster.forgetPlaces();
      if (!answer)
        throw new Refusal(422, `${region} already has ${MAX_CLUSTER_VIDEOS} pinned videos, which is the most.`);
      const { video, fault } = answer;
      if (!video)
        throw new Refusal(503, `${region} could not confirm the video with the Ledger. It will go on trying.`);
      if (fault && wait) throw new Refusal(502, `The copies in ${region} fail (${fault}). It will go on trying.`);
      if (video.done && video.segments.some(({ replicas }) => replicas.length === 0)) {
        const why = 'CLUSTER_REPLICA_BUDGET is too small, or the replicas are down';
        throw new Refusal(422, `${region} has no room for some segments (${why}). It holds those that fit.`);
      }
      return { region, ...video };
    });
    const regions = await Promise.all(intakes);
    const done = regions.every((video) => video.done);
    return c.json({ done, regions } satisfies IntakeResult, done ? 200 : 202);
  })

  .delete('/cluster', async (c) => {
    const scope = scopeOf(c);
    const { edge } = scope;
    const clusters = chosenClusters(c, scope);
    const { key } = targetOf(edge, pathParameter(c, 'src'));
    const held = await Promise.all(
      clusters.map((cluster) => forget(scope, cluster, key, false).catch(headFailed(cluster, edge))),
    );
    return c.json({ dropped: held.filter((count) => count > 0).length });
  });
