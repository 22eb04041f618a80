import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { callAdmin } from '../../cli/admin/client.ts';
import { type ClipOptions, makeClip } from '../../cli/clips/clip.ts';
import { startOrigin } from '../../cli/origin/server.ts';
import { STANDARD } from '../../cli/stack/distance.ts';
import { startLocations } from '../../cli/stack/locations.ts';
import type { Stats } from '../../worker/common/admin-api.ts';

/** The most of the clip that the edge may store: enough for every other segment of 6 s. */
export const BUDGET_SHARE = 0.55;
export const ORIGIN_BITS_PER_SECOND = 20e6;

export interface WarmClip {
  readonly originUrl: string;
  readonly edgeUrl: string;
  readonly src: string;
  readonly seconds: number;
  /** Of all the clip's files. */
  readonly size: number;
  stats(): Promise<Stats>;
  /** Has the origin answer no new request, until the function returned is called. */
  holdOrigin(): () => void;
  close(): Promise<void>;
}

/**
 * One clip, warm on an edge of one location, with the origin and the stores at the standard distance. The settings are
 * the defaults, but for the budget and the patience with a busy machine.
 */
export async function serveWarmClip(options: ClipOptions, settings: Record<string, string> = {}): Promise<WarmClip> {
  const path = await makeClip(options);
  const dir = dirname(path);
  let size = 0;
  for (const name of await readdir(dir)) size += (await stat(join(dir, name))).size;

  let held: { since: number; released: Promise<void> } | undefined;
  const origin = await startOrigin({
    dir,
    delaySeconds: STANDARD.origin,
    bitsPerSecond: ORIGIN_BITS_PER_SECOND,
    async intercept(_, response) {
      // The edge may keep the clip, but no browser's cache may answer for it.
      response.setHeader('cache-control', 'max-age=0, s-maxage=86400');
      // This runs after the origin's delay, and a request from before the hold is not held.
      if (held && performance.now() - STANDARD.origin * 1000 >= held.since) await held.released;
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
      const hold = Promise.withResolvers<void>();
      held = { since: performance.now(), released: hold.promise };
      return hold.resolve;
    },
    async close() {
      await edge.close();
      await origin.close();
    },
  };
}
