import { Hono } from 'hono';
import type { PurgeResult, VideoPage, VideoSummary, WarmResult } from '../common/admin-api.ts';
import { ledgerFor, refusalOf } from '../edge/indexed-video.ts';
import { Refusal } from '../edge/refusal.ts';
import type { Declined } from '../ledger/inspection.ts';
import type { Warmed } from '../ledger/operations.ts';
import type { Manifest } from '../store/manifest.ts';
import { adminOnly } from './admin-auth.ts';
import { clusterAdminRoutes, purgeClusters } from './cluster/admin.ts';
import { type AppEnv, edgeOf, isSet, numberParameter, type RouteVisit, scopeOf, visitOf } from './context.ts';
import { distanceRoutes } from './distances.ts';
import { prometheusText } from './metrics.ts';
import { notCachedRoutes } from './not-cached.ts';
import { recordingRoutes } from './recording.ts';
import { allLedgers, gatherHistory, gatherStats } from './stats.ts';
import { pathParameter, targetOf } from './target.ts';

const DEFAULT_PAGE = 25;
const MAX_PAGE = 100;
const PURGES_TOLD_NEAR = 20;

async function bringNear(visit: RouteVisit, manifest: Manifest): Promise<void> {
  const work: Promise<unknown>[] = [];
  const scope = { ...visit, background: (task: Promise<unknown>) => void work.push(task) };
  if (manifest.title) await visit.titles.find(scope, manifest);
  visit.edge.prefetcher.bring(scope, manifest, 'all');
  await Promise.all(work);
}

export const adminRoutes = new Hono<AppEnv>()
  .use(adminOnly)
  .route('/', clusterAdminRoutes)
  .route('/recording', recordingRoutes)
  .route('/', distanceRoutes)
  .route('/', notCachedRoutes)

  .post('/warm', async (c) => {
    const scope = scopeOf(c);
    const { key, source } = targetOf(scope.edge, pathParameter(c, 'src'));
    const strength = numberParameter(c, 'strength', 'a number of plays, such as 500');
    const wait = isSet(c, 'wait');
    // Demand already seen comes first, so that it does not undo the warm.
    await scope.edge.reporter.send(scope);
    const answer: Warmed | Declined = await ledgerFor({ ...scope, key }).warm({ key, source, wait, strength });
    if ('declined' in answer) throw refusalOf(answer);
    const { manifest, size, done, wantedBytes, storedBytes, fault, leftOut } = answer;
    if (fault && wait)
      throw new Refusal(502, `Storing the video keeps failing (${fault}). The Ledger will go on trying.`);
    scope.edge.manifests.remember(scope, manifest);
    // Seeks land only on what is near, and the operator will try them from here.
    if (wait) await bringNear(visitOf(c, new URL(c.req.url), { key, source, signedPrefix: '' }), manifest);
    const result = { src: manifest.key, done, size, wantedBytes, storedBytes, ...(leftOut.length > 0 && { leftOut }) };
    return c.json(result satisfies WarmResult, done ? 200 : 202);
  })

  .post('/purge', async (c) => {
    const scope = scopeOf(c);
    const { edge } = scope;
    const byPrefix = c.req.query('prefix') !== undefined;
    if (byPrefix === (c.req.query('src') !== undefined))
      throw new Refusal(400, 'Give either src, for one video, or prefix, for a folder.');
    const { key } = targetOf(edge, pathParameter(c, byPrefix ? 'prefix' : 'src'));
    await edge.reporter.send(scope);
    let purged = 0;
    const purges = (byPrefix ? allLedgers(edge) : [ledgerFor({ ...scope, key })]).map(async (ledger) => {
      for (let more = true; more; ) {
        const answer = await ledger.purge(key, byPrefix);
        for (const version of answer.versions) edge.manifests.retire(version);
        // The rest of the location hears of these at once, and of any others as other locations do.
        const told = answer.videos.slice(0, Math.max(0, PURGES_TOLD_NEAR - purged));
        await Promise.all(told.map((video) => edge.manifests.retireNear(scope, video.key, video.version)));
        purged += answer.videos.length;
        more = answer.more;
      }
    });
    await Promise.all(purges);
    await purgeClusters(scope, key, byPrefix);
    edge.sharedReads.clear();
    return c.json({ purged } satisfies PurgeResult);
  })

  .post('/sweep', async (c) => {
    await Promise.all(allLedgers(edgeOf(c.env)).map((ledger) => ledger.sweep()));
    return c.json({ started: true }, 202);
  })

  .get('/stats', async (c) => c.json(await gatherStats(scopeOf(c))))

  .get('/metrics', async (c) =>
    c.body(prometheusText(await gatherStats(scopeOf(c))), 200, {
      'content-type': 'text/plain; version=0.0.4; charset=utf-8',
    }),
  )

  .get('/history', async (c) => c.json(await gatherHistory(edgeOf(c.env))))

  .get('/videos', async (c) => {
    const limit = Math.max(
      1,
      Math.floor(numberParameter(c, 'limit', `a number up to ${MAX_PAGE}`, MAX_PAGE) ?? DEFAULT_PAGE),
    );
    const scope = scopeOf(c);
    await scope.edge.reporter.send(scope);
    const { q = '', after = '' } = c.req.query();
    const shards = await Promise.all(allLedgers(edgeOf(c.env)).map((ledger) => ledger.videos(q, after, limit + 1)));
    // RPC's types widen tuples to arrays.
    const found = (shards.flat() as VideoSummary[]).sort((a, b) => (a.src < b.src ? -1 : 1));
    const videos = found.slice(0, limit);
    return c.json({ videos, next: found.length > limit ? (videos.at(-1)?.src ?? null) : null } satisfies VideoPage);
  });
