import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { callAdmin } from '../../cli/admin/client.ts';
import { type ClipOptions, makeClip } from '../../cli/clips/clip.ts';
import { type OriginOptions, startOrigin } from '../../cli/origin/server.ts';
import { startEdge } from '../../cli/stack/edge.ts';
import type { Stats } from '../../worker/common/admin-api.ts';

/** The most of the clip that the edge may store. */
export const BUDGET_SHARE = 0.45;

export interface WarmClip {
  readonly originUrl: string;
  readonly edgeUrl: string;
  readonly src: string;
  /** Of all the clip's files. */
  readonly size: number;
  stats(): Promise<Stats>;
  close(): Promise<void>;
}

/** One clip on an origin, warm on an edge that has its default settings but for the budget and its patience with a busy machine. */
export async function serveWarmClip(options: ClipOptions, manner: OriginOptions): Promise<WarmClip> {
  const path = await makeClip(options);
  const dir = dirname(path);
  let size = 0;
  for (const name of await readdir(dir)) size += (await stat(join(dir, name))).size;

  const origin = await startOrigin({ ...manner, dir });
  const vars = {
    ADMIN_TOKEN: 'browser-test',
    STORAGE_TIMEOUT: '30s',
    ORIGIN_TIMEOUT: '60s',
    CACHE_BUDGET: String(Math.floor(size * BUDGET_SHARE)),
  };
  const edge = await startEdge({ origin: origin.url, vars });
  const admin = { target: edge.url, token: vars.ADMIN_TOKEN };
  const src = `/${basename(path)}`;
  await callAdmin(admin, 'POST', 'warm', { src, wait: '1' });
  return {
    originUrl: origin.url,
    edgeUrl: edge.url,
    src,
    size,
    stats: () => callAdmin<Stats>(admin, 'GET', 'stats'),
    async close() {
      await edge.close();
      await origin.close();
    },
  };
}
