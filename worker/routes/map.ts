import { Hono } from 'hono';
import { settlesWithin } from '../common/timing.ts';
import { subjectOf } from '../edge/demand.ts';
import { findVideo } from '../edge/indexed-video.ts';
import { quickBytes } from '../edge/quick-bytes.ts';
import type { IndexedVideo } from '../edge/seams.ts';
import type { SeekMap } from '../layout/jump.ts';
import { seekMap } from '../layout/seek-map.ts';
import { driftLimits } from '../settings.ts';
import type { Manifest } from '../store/manifest.ts';
import type { AppEnv, RouteVisit } from './context.ts';
import { visitOfSrc } from './target.ts';

const MAP_VERSION = 1;
const HEADERS = { 'cache-control': 'no-store', 'content-type': 'application/json' };
/** Seconds until a map is worth asking for again. Each asking is a billed request. */
const REFRESH_AFTER = { bringing: 0.5, indexing: 1, filling: 2, sparse: 60, settled: 300 };
/** A map whose points reach this share of the video has little to gain. */
const COVERED_SHARE = 0.8;

/** Finding every point takes work in step with the video's length, so it is done once for what is near of a manifest. */
const knownMaps = new WeakMap<object, { readonly name: string; readonly map: SeekMap }>();

const bodyOf = (format: string | null, map: SeekMap) => JSON.stringify({ version: MAP_VERSION, format, ...map });

function isSparse({ points, duration, maxDrift }: SeekMap): boolean {
  const reach = points.reduce(
    (sum, { time, until, segment }) => sum + Math.max(until - time, 1.5 * Math.min(segment, maxDrift)),
    0,
  );
  return maxDrift > 0 && reach < COVERED_SHARE * duration;
}

const secondsSinceCheck = ({ checkedAt }: Manifest) => (Date.now() - checkedAt) / 1000;

/** A title is indexed before its first play is reported, so for a moment it has nothing kept and nothing to fill. */
const mayAwaitFirstPlay = (manifest: Manifest) =>
  manifest.packs.length <= 1 && secondsSinceCheck(manifest) < REFRESH_AFTER.sparse;

function pauseFor(manifest: Manifest, mayGain: boolean): number {
  if (!mayGain) return REFRESH_AFTER.settled;
  if (manifest.filling) return REFRESH_AFTER.filling;
  // Waiting as long again as it has been known doubles the pause each time.
  return mayAwaitFirstPlay(manifest) ? Math.max(1, Math.floor(secondsSinceCheck(manifest))) : REFRESH_AFTER.sparse;
}

async function mapOf(visit: RouteVisit, video: IndexedVideo): Promise<SeekMap> {
  const { settings, prefetcher } = visit.edge;
  const { manifest, layout } = video;
  const quick = await quickBytes(visit, video, 'first', settings.STORAGE_TIMEOUT * 1000);
  const known = knownMaps.get(manifest);
  const map = known?.name === quick.name ? known.map : seekMap(layout, quick.extents(), driftLimits(settings));
  knownMaps.set(manifest, { name: quick.name, map });
  const mayGain = !video.unindexed && isSparse(map);
  return {
    ...map,
    refreshAfter: prefetcher.isBringing(manifest) ? REFRESH_AFTER.bringing : pauseFor(manifest, mayGain),
  };
}

export const mapRoutes = new Hono<AppEnv>().get('/map', async (c) => {
  const visit = await visitOfSrc(c);
  const { reporter, manifests, settings } = visit.edge;
  let video = await findVideo(visit);
  const key = video?.manifest.key ?? visit.key;
  const isGet = visit.request.method === 'GET';
  if (isGet) reporter.add(visit, { ...subjectOf(visit, video?.manifest.version), key, type: 'asked' });
  if (!video) {
    // KV goes on saying for a minute that a new video is absent, so the Ledger is asked.
    const refreshAfter = reporter.hasAskedFor(key) ? undefined : REFRESH_AFTER.indexing;
    if (isGet) visit.background(reporter.askFor(visit, key));
    return c.body(bodyOf(null, { duration: 0, maxDrift: 0, points: [], refreshAfter }), 200, HEADERS);
  }
  if (video.manifest.filling || manifests.isOld(key) || mayAwaitFirstPlay(video.manifest)) {
    await settlesWithin(settings.STORAGE_TIMEOUT * 1000, reporter.askFor(visit, key));
    video = (await findVideo(visit)) ?? video;
  }
  return c.body(bodyOf(video.layout.index.format, await mapOf(visit, video)), 200, HEADERS);
});
