import { randomUUID } from 'node:crypto';
import { callAdmin } from '../../cli/admin/client.ts';
import { type Edge, type EdgeOptions, startEdge } from '../../cli/stack/edge.ts';
import type { PurgeResult, Stats, VideoPage, WarmResult } from '../../worker/common/admin-api.ts';
import type { IntakeResult } from '../../worker/common/cluster-api.ts';
import type { SeekMap } from '../../worker/layout/jump.ts';
import { until } from './until.ts';

export interface ManagedEdge extends Edge {
  stats(): Promise<Stats>;
  /** The first page. */
  videos(): Promise<VideoPage>;
  /** Keeps the video's prefixes, and gives the points that seeks then land on. */
  warm(src: string): Promise<SeekMap>;
  /** Has every cluster hold the video, and waits for its copies. */
  pin(src: string): Promise<IntakeResult>;
  purge(prefix: string): Promise<PurgeResult>;
  /** Waits until the Ledger has nothing left to fill or evict. */
  settle(): Promise<void>;
}

/** An edge with its admin routes at hand, for benchmarks and the soak. */
export async function startManagedEdge(options: EdgeOptions): Promise<ManagedEdge> {
  const token = randomUUID();
  const edge = await startEdge({ ...options, vars: { ...options.vars, ADMIN_TOKEN: token } });
  const admin = { target: edge.url, token };
  const stats = () => callAdmin<Stats>(admin, 'GET', 'stats');
  return {
    ...edge,
    stats,
    videos: () => callAdmin(admin, 'GET', 'videos'),
    async warm(src) {
      await until(
        `${src} is warm`,
        async () => (await callAdmin<WarmResult>(admin, 'POST', 'warm', { src, wait: '1' })).done,
      );
      return (await fetch(`${edge.url}/_/map?${new URLSearchParams({ src })}`)).json();
    },
    pin: (src) => callAdmin(admin, 'POST', 'cluster', { src, wait: '1', for: '30d' }),
    purge: (prefix) => callAdmin(admin, 'POST', 'purge', { prefix }),
    settle: () => until('the Ledger is idle', async () => (await stats()).pending === 0),
  };
}
