import { Hono } from 'hono';
import { subjectOf, viewerOf } from '../edge/demand.ts';
import { findVideo, requireVideo } from '../edge/indexed-video.ts';
import { Refusal } from '../edge/refusal.ts';
import { jump, type Landing, type SeekMap } from '../layout/jump.ts';
import { seekMap } from '../layout/seek-map.ts';
import { keyframesOf } from '../media/keyframes-of.ts';
import { driftLimits } from '../settings.ts';
import { pathAt } from '../titles/edge/start-link.ts';
import { type AppEnv, isSet, numberParameter } from './context.ts';
import { visitOfSrc } from './target.ts';

const SECONDS = 'a number of seconds, 0 or more, such as 90 or 12.5';
const MAP_VERSION = 1;
const NO_STORE = { 'cache-control': 'no-store' };

/** Finding every point takes work in step with the video's length, so it is done once for each manifest. */
const mapBodies = new WeakMap<object, string>();

const mapBody = (format: string | null, map: SeekMap) => JSON.stringify({ version: MAP_VERSION, format, ...map });

export const seekRoutes = new Hono<AppEnv>()
  .get('/seek', async (c) => {
    const requested = numberParameter(c, 't', SECONDS);
    const from = numberParameter(c, 'from', SECONDS);
    const visit = await visitOfSrc(c);
    if (requested === undefined) throw new Refusal(400, `t is missing. It is ${SECONDS}.`);
    const { edge } = visit;
    const video = await findVideo(visit);

    let landing: Landing = { time: requested, reason: 'miss' };
    let offset: number | null = null;
    if (video && !video.unindexed) {
      const { layout, kept } = video;
      const target = Math.min(requested, layout.index.duration);
      landing = jump(seekMap(layout, kept, { ...driftLimits(edge.settings), around: target }), target, from);
      offset = layout.index.offsets[layout.keyframeAt(landing.time)] ?? null;
    }
    const { time, reason } = landing;
    const cached = reason !== 'miss';
    // With no index the time says nothing of the bytes, so the read that follows is counted instead.
    if (!video?.unindexed) {
      // A media playlist stands for its title.
      const subject = { ...subjectOf(visit, video?.manifest.version), key: video?.manifest.key ?? visit.key };
      edge.reporter.add(visit, { ...subject, type: 'seek', time, instant: cached });
      edge.viewers.announce(`${viewerOf(visit)} ${subject.key}`, Date.now());
    }

    const headers = { ...NO_STORE, vary: 'Accept' };
    if (c.req.header('accept')?.includes('application/json')) {
      return c.json({ requested, time, offset, reason, cached }, 200, headers);
    }
    return c.body(null, 302, { ...headers, location: pathAt(visit, video, time) });
  })

  .get('/map', async (c) => {
    const visit = await visitOfSrc(c);
    const video = await findVideo(visit);
    const headers = { ...NO_STORE, 'content-type': 'application/json' };
    if (!video) {
      visit.edge.reporter.add(visit, { ...subjectOf(visit, undefined), type: 'asked' });
      return c.body(mapBody(null, { duration: 0, maxDrift: 0, points: [] }), 200, headers);
    }
    const { layout, kept, manifest } = video;
    const body =
      mapBodies.get(manifest) ?? mapBody(layout.index.format, seekMap(layout, kept, driftLimits(visit.edge.settings)));
    mapBodies.set(manifest, body);
    return c.body(body, 200, headers);
  })

  .get('/index', async (c) => {
    const { layout, unindexed } = await requireVideo(await visitOfSrc(c));
    const { format, duration, size } = layout.index;
    if (isSet(c, 'full'))
      return c.body(JSON.stringify(layout.index), 200, { ...NO_STORE, 'content-type': 'application/json' });
    if (unindexed) return c.json({ format, duration: null, size, keyframes: [], unindexed }, 200, NO_STORE);
    return c.json({ format, duration, size, keyframes: keyframesOf(layout.index) }, 200, NO_STORE);
  });
