import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { callAdmin } from '../../cli/admin/client.ts';
import { type Edge, type EdgeOptions, startEdge } from '../../cli/stack/edge.ts';
import { type LocationOptions, type Locations, startLocations } from '../../cli/stack/locations.ts';
import type { PurgeResult, Stats, VideoPage, WarmResult } from '../../worker/common/admin-api.ts';
import type { IntakeResult } from '../../worker/common/cluster-api.ts';
import type { KeptPoint, SeekMap } from '../../worker/layout/jump.ts';
import { until } from './until.ts';

export interface ManagedEdge extends Edge {
  stats(): Promise<Stats>;
  /** The first page. */
  videos(): Promise<VideoPage>;
  /** Keeps the video's prefixes in R2. */
  warm(src: string): Promise<void>;
  /** The points that seeks land on, once the map has settled. Asking brings them near. */
  keptPoints(src: string): Promise<readonly KeptPoint[]>;
  /** Has every cluster hold the video, and waits for its copies. */
  pin(src: string): Promise<IntakeResult>;
  purge(prefix: string): Promise<PurgeResult>;
  /** Waits until the Ledger has nothing left to fill or evict. */
  settle(): Promise<void>;
  /** Has the isolates at these URLs send their reports now, and not at their pace. */
  hurryReports(urls: readonly string[]): Promise<void>;
}

export type ManagedLocations = ManagedEdge & Locations;

/** A map that is worth asking for again this soon is still growing. */
const GROWING_SECONDS = 2;
/** Packs that have been joined stay for a minute, and their successors may be joined in turn. */
const SETTLING_MS = 300_000;
/** A location hands each request to either of its isolates. */
const ASKS_TO_MEET_EVERY_ISOLATE = 12;

export async function fetchMap(url: string, src: string): Promise<SeekMap> {
  const response = await fetch(`${url}/_/map?${new URLSearchParams({ src })}`);
  if (!response.ok) throw new Error(`The map of ${src}: ${response.status} ${await response.text()}`);
  return response.json();
}

async function manage<Options extends EdgeOptions, Started extends Edge>(
  start: (options: Options) => Promise<Started>,
  options: Options,
): Promise<ManagedEdge & Started> {
  const token = randomUUID();
  const edge = await start({ ...options, vars: { ...options.vars, ADMIN_TOKEN: token } });
  const admin = { target: edge.url, token };
  const stats = () => callAdmin<Stats>(admin, 'GET', 'stats');
  return {
    ...edge,
    stats,
    videos: () => callAdmin(admin, 'GET', 'videos'),
    warm: (src) =>
      until(
        `${src} is warm`,
        async () => (await callAdmin<WarmResult>(admin, 'POST', 'warm', { src, wait: '1' })).done,
      ),
    async keptPoints(src) {
      await until(`the map of ${src} has settled`, async () => {
        const { points, refreshAfter = Number.POSITIVE_INFINITY } = await fetchMap(edge.url, src);
        if (points.length > 0 && refreshAfter > GROWING_SECONDS) return true;
        await sleep(1000 * Math.min(refreshAfter, GROWING_SECONDS));
        return false;
      });
      return (await fetchMap(edge.url, src)).points;
    },
    pin: (src) => callAdmin(admin, 'POST', 'cluster', { src, wait: '1', for: '30d' }),
    purge: (prefix) => callAdmin(admin, 'POST', 'purge', { prefix }),
    settle: () => until('the Ledger is idle', async () => (await stats()).pending === 0, SETTLING_MS),
    async hurryReports(urls) {
      // An isolate reports before it gives the stats.
      const askEach = (target: string) =>
        Array.from({ length: ASKS_TO_MEET_EVERY_ISOLATE }, () => callAdmin({ target, token }, 'GET', 'stats'));
      await Promise.all(urls.flatMap(askEach));
    },
  };
}

/** An edge with its admin routes at hand, for benchmarks and the soak. */
export const startManagedEdge = (options: EdgeOptions): Promise<ManagedEdge> => manage(startEdge, options);

/** The same with the stores at their distance. The admin routes are called in the first location. */
export const startManagedLocations = (options: LocationOptions): Promise<ManagedLocations> =>
  manage(startLocations, options);
