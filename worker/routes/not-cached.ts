import { Hono } from 'hono';
import type { NotCachedFile } from '../common/diagnosis-api.ts';
import { MAX_NOT_CACHED } from '../ledger/not-cached.ts';
import { type AppEnv, edgeOf } from './context.ts';
import { allLedgers } from './stats.ts';

export const notCachedRoutes = new Hono<AppEnv>().get('/not-cached', async (c) => {
  const shards: NotCachedFile[][] = await Promise.all(allLedgers(edgeOf(c.env)).map((ledger) => ledger.notCached()));
  const files = shards.flat().sort((a, b) => b.at - a.at);
  return c.json({ files: files.slice(0, MAX_NOT_CACHED) });
});
