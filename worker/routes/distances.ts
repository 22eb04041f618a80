import { Hono } from 'hono';
import { gather } from '../common/chunks.ts';
import type { Distances, OriginDistance } from '../common/diagnosis-api.ts';
import { KiB, MiB } from '../common/units.ts';
import { ledgerOf } from '../ledger/stub.ts';
import type { OriginTask } from '../origin/pool.ts';
import { FIRST_BYTE, probe, release } from '../origin/probe.ts';
import { type AppEnv, scopeOf } from './context.ts';
import { pathParameter, targetOf } from './target.ts';

const SAMPLES = 5;
const RATE_SAMPLE_BYTES = 4 * MiB;
/** Less than this arrives with the headers. */
const LEAST_RATE_SAMPLE_BYTES = 256 * KiB;

/** Calls go one at a time, so that none waits for a connection. */
async function medianMs(call: () => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  while (times.length < SAMPLES) {
    const began = Date.now();
    await call();
    times.push(Date.now() - began);
  }
  return times.sort((a, b) => a - b)[SAMPLES >> 1] as number;
}

async function cacheMs(site: string): Promise<number | null> {
  const cache = await caches.open('snapseek-distances');
  const url = `${site}/_/distances/${crypto.randomUUID()}`;
  await cache.put(url, new Response('near', { headers: { 'cache-control': 'max-age=60' } }));
  const read = async () => (await cache.match(url))?.text();
  return (await read()) === undefined ? null : medianMs(read);
}

/** An object that exists is timed if there is one, since an absent one may be answered sooner. */
async function r2Ms(bucket: R2Bucket): Promise<number> {
  const key = (await bucket.list({ limit: 1 })).objects[0]?.key ?? 'distances';
  return medianMs(async () => (await bucket.get(key, { range: { offset: 0, length: 1 } }))?.arrayBuffer());
}

async function originDistance(task: OriginTask | undefined, origin: string): Promise<OriginDistance> {
  const unknown = { origin, delayMs: null, bytesPerSecond: null };
  const answer = task && (await probe(task, { first: 0, last: RATE_SAMPLE_BYTES - 1 }).catch(() => undefined));
  if (!task || !answer) return unknown;
  try {
    if ('response' in answer || !answer.body) return unknown;
    const began = Date.now();
    const { length } = await gather(answer.body.chunks, answer.body.extent.end);
    const rate = Math.round((1000 * length) / Math.max(1, Date.now() - began));
    const delayMs = await medianMs(async () => release(await probe(task, FIRST_BYTE)));
    return { origin, delayMs, bytesPerSecond: length < LEAST_RATE_SAMPLE_BYTES ? null : rate };
  } finally {
    release(answer);
  }
}

export const distanceRoutes = new Hono<AppEnv>().get('/distances', async (c) => {
  const { edge, calls } = scopeOf(c);
  const { env, pool } = edge;
  const path = c.req.query('src') === undefined ? undefined : targetOf(edge, pathParameter(c, 'src')).source;
  const origins: OriginDistance[] = [];
  for (const only of pool.ids) origins.push(await originDistance(path ? { pool, calls, path, only } : undefined, only));
  return c.json({
    location: c.req.raw.cf?.colo as string | undefined,
    cacheMs: await cacheMs(new URL(c.req.url).origin),
    kvMs: await medianMs(() => env.MANIFESTS.get(`distances/${crypto.randomUUID()}`)),
    r2Ms: await r2Ms(env.PIECES),
    ledgerMs: await medianMs(async () => ledgerOf(env, 0).known('/_/distances')),
    origins,
  } satisfies Distances);
});
