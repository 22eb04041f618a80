import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { callAdmin } from '../../cli/admin/client.ts';
import { type ClipOptions, makeClip } from '../../cli/clips/clip.ts';
import { startOrigin } from '../../cli/origin/server.ts';
import { STANDARD } from '../../cli/stack/distance.ts';
import { startLocations } from '../../cli/stack/locations.ts';
import type { Stats } from '../../worker/common/admin-api.ts';

/** The most of the clip that the edge may store: enough for every other segment of 6 s. */
export const BUDGET_SHARE = 0.55;

interface Manner {
  readonly settings?: Record<string, string> | undefined;
  /** Of each connection to the origin. By default 20 Mbit/s, so that no browser reads a whole clip ahead. */
  readonly bitsPerSecond?: number;
}

export interface WarmClip {
  readonly originUrl: string;
  readonly edgeUrl: string;
  readonly src: string;
  readonly seconds: number;
  /** Of all the clip's files. */
  readonly size: number;
  stats(): Promise<Stats>;
  /** Has the origin answer no new request, until it is released. `asked` lists those that it holds. */
  holdOrigin(): { readonly asked: readonly string[]; release(): void };
  close(): Promise<void>;
}

/**
 * One clip, warm on an edge of one location, with the origin and the stores at the standard distance. The settings are
 * the defaults, but for the budget and the patience with a busy machine.
 */
export async function serveWarmClip(options: ClipOptions, manner: Manner = {}): Promise<WarmClip> {
  const { settings, bitsPerSecond = 20e6 } = manner;
  const path = await makeClip(options);
  const dir = dirname(path);
  let size = 0;
  for (const name of await readdir(dir)) size += (await stat(join(dir, name))).size;

  let hold: { readonly asked: string[]; readonly released: Promise<void> } | undefined;
  const origin = await startOrigin({
    dir,
    bitsPerSecond,
    async intercept(request, response) {
      // The edge may keep the clip, but no browser's cache may answer for it.
      response.setHeader('cache-control', 'max-age=0, s-maxage=86400');
      // The delay is made here, so that a request from before a hold is not held.
      hold?.asked.push(`${request.url} ${request.headers.range}`);
      await Promise.all([hold?.released, sleep(STANDARD.origin * 1000)]);
    },
  });
  const vars = {
    ADMIN_TOKEN: 'browser-test',
    STORAGE_TIMEOUT: '30s',
    ORIGIN_TIMEOUT: '60s',
    CACHE_BUDGET: String(Math.floor(size * BUDGET_SHARE)),
    ...settings,
  };
  const edge = await startLocations({ origin: origin.url, vars, locations: 1 });
  const admin = { target: edge.url, token: vars.ADMIN_TOKEN };
  const src = `/${basename(path)}`;
  await callAdmin(admin, 'POST', 'warm', { src, wait: '1' });
  await edge.ageKv();
  return {
    originUrl: origin.url,
    edgeUrl: edge.url,
    src,
    seconds: options.seconds,
    size,
    stats: () => callAdmin<Stats>(admin, 'GET', 'stats'),
    holdOrigin() {
      const { promise, resolve } = Promise.withResolvers<void>();
      hold = { asked: [], released: promise };
      return { asked: hold.asked, release: resolve };
    },
    async close() {
      await edge.close();
      await origin.close();
    },
  };
}
