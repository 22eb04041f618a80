import { Hono } from 'hono';
import { settlesWithin } from '../common/timing.ts';
import { subjectOf, viewerOf } from '../edge/demand.ts';
import { followHint } from '../edge/hints.ts';
import { findVideo, requireVideo } from '../edge/indexed-video.ts';
import { quickBytes } from '../edge/quick-bytes.ts';
import { Refusal } from '../edge/refusal.ts';
import type { HintReply } from '../layout/hints.ts';
import { jump, type Landing } from '../layout/jump.ts';
import { seekMap } from '../layout/seek-map.ts';
import { keyframesOf } from '../media/keyframes-of.ts';
import { driftLimits } from '../settings.ts';
import { pathAt } from '../titles/edge/start-link.ts';
import { type AppEnv, isSet, numberParameter } from './context.ts';
import { visitOfSrc } from './target.ts';

const SECONDS = 'a number of seconds, 0 or more, such as 90 or 12.5';
/** A seek that is looked up for longer than this has lost much of what snapping could save it. */
const LOOKUP_MS = 50;
const NO_STORE = { 'cache-control': 'no-store' };

export const seekRoutes = new Hono<AppEnv>()
  .get('/seek', async (c) => {
    const requested = numberParameter(c, 't', SECONDS);
    const from = numberParameter(c, 'from', SECONDS);
    const visit = await visitOfSrc(c);
    if (requested === undefined) throw new Refusal(400, `t is missing. It is ${SECONDS}.`);
    const { edge } = visit;
    const finding = findVideo(visit);
    const isFound = await settlesWithin(Math.max(LOOKUP_MS, edge.settings.HEDGE_AFTER * 1000), finding);
    const video = isFound ? await finding : undefined;
    if (!isFound) visit.background(finding.then((late) => late && quickBytes(visit, late, 'all')));

    let landing: Landing = { time: requested, reason: 'miss' };
    let offset: number | null = null;
    if (video && !video.unindexed) {
      const { layout } = video;
      const kept = (await quickBytes(visit, video, 'all')).extents();
      const target = Math.min(requested, layout.index.duration);
      landing = jump(seekMap(layout, kept, { ...driftLimits(edge.settings), around: target }), target, from);
      offset = layout.index.offsets[layout.keyframeAt(landing.time)] ?? null;
    }
    const { time, reason } = landing;
    const cached = reason !== 'miss';
    // With no index the time says nothing of the bytes, so the read that follows is counted instead.
    if (!video?.unindexed && visit.request.method === 'GET') {
      // A media playlist stands for its title.
      const subject = { ...subjectOf(visit, video?.manifest.version), key: video?.manifest.key ?? visit.key };
      edge.reporter.add(visit, { ...subject, type: 'seek', time, instant: cached, isUnread: true });
      const id = `${viewerOf(visit)} ${subject.key}`;
      edge.viewers.announce(id, Date.now());
      edge.sampler.sample(visit, id, subject.key, 'seconds')?.played(requested);
    }

    const headers = { ...NO_STORE, vary: 'Accept' };
    if (c.req.header('accept')?.includes('application/json')) {
      return c.json({ requested, time, offset, reason, cached }, 200, headers);
    }
    return c.body(null, 302, { ...headers, location: pathAt(visit, video, time) });
  })

  .get('/hint', async (c) => {
    const time = numberParameter(c, 't', SECONDS);
    const visit = await visitOfSrc(c);
    const { edge, request } = visit;
    if (time === undefined) throw new Refusal(400, `t is missing. It is ${SECONDS}.`);
    const far = () => c.json({ near: false } satisfies HintReply, 200, NO_STORE);
    if (request.method === 'HEAD' || request.headers.get('save-data')?.toLowerCase() === 'on') return far();
    // By address and user agent, since a caller can choose any session id.
    if (!edge.hints.take(viewerOf(visit, { sessionId: undefined, pace: undefined }), Date.now())) {
      return c.json({ error: 'This viewer has sent too many hints.' }, 429, { ...NO_STORE, 'retry-after': '1' });
    }
    const video = await findVideo(visit);
    if (!video || video.unindexed || time >= video.layout.index.duration) return far();
    // Anyone can have a made-up name indexed, so that alone must not be enough to have the origin read.
    const { key, packs } = video.manifest;
    if (packs.length === 0 && !edge.audience.hasBeenSent(request, key)) return far();
    edge.reporter.sendSoon(visit);
    return c.json(await followHint(visit, video, time), 200, NO_STORE);
  })

  .get('/index', async (c) => {
    const { layout, unindexed } = await requireVideo(await visitOfSrc(c));
    const { format, duration, size } = layout.index;
    if (isSet(c, 'full'))
      return c.body(JSON.stringify(layout.index), 200, { ...NO_STORE, 'content-type': 'application/json' });
    if (unindexed) return c.json({ format, duration: null, size, keyframes: [], unindexed }, 200, NO_STORE);
    return c.json({ format, duration, size, keyframes: keyframesOf(layout.index) }, 200, NO_STORE);
  });
