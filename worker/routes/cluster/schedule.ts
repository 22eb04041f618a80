import { Hono } from 'hono';
import { Coordinator } from '../../cluster/edge/coordinator.ts';
import { cutForCluster, isClusterable } from '../../cluster/objects/held-video.ts';
import { replicaIds } from '../../cluster/objects/names.ts';
import { segmentsFrom } from '../../cluster/plan/cut.ts';
import type { Booking } from '../../cluster/plan/scheduler.ts';
import type { Timetable } from '../../cluster/plan/timetable.ts';
import { type Extent, type Extents, merge, subtract } from '../../common/extent.ts';
import { requireVideo } from '../../edge/indexed-video.ts';
import { Refusal } from '../../edge/refusal.ts';
import type { MediaIndex } from '../../media/media-index.ts';
import { type AppContext, type AppEnv, numberParameter } from '../context.ts';
import { visitOfSrc } from '../target.ts';
import { callerOf } from './caller.ts';
import { clustersAreOff, notClusterable, ticketParameter, wholeParameter } from './parameters.ts';
import { segmentUrl } from './segment.ts';

const DEFAULT_CHANNELS = 4;
const MAX_CHANNELS = 16;
const NO_STORE = { 'cache-control': 'no-store' };

async function visitOfCluster(c: AppContext) {
  const visit = await visitOfSrc(c);
  const cluster = visit.clusters.nearest(visit);
  if (!cluster) throw clustersAreOff();
  return { visit, cluster, coordinator: new Coordinator(visit, cluster), caller: callerOf(visit.request) };
}

/** What playback needs from the start and the first segment does not bring: the header, and tracks stored apart. */
function openingFor(index: MediaIndex, keyframe: number, first: readonly Extent[]): Extents {
  const apart = index.lanes.slice(1).map(({ start, limit }) => ({ start: start[keyframe] as number, end: limit }));
  return subtract(merge([...index.opening, ...apart]), merge(first.filter(({ start }) => start === 0)));
}

export const scheduleRoutes = new Hono<AppEnv>()
  .get('/schedule', async (c) => {
    if (c.req.raw.method === 'HEAD') throw new Refusal(400, 'A timetable reserves channels, so ask for it with GET.');
    const channels = wholeParameter(c, 'channels', 1, MAX_CHANNELS) ?? DEFAULT_CHANNELS;
    const time = numberParameter(c, 't', 'a number of seconds, 0 or more, such as 90 or 12.5') ?? 0;
    const replaces = ticketParameter(c, 'replaces');
    const { visit, cluster, coordinator, caller } = await visitOfCluster(c);
    const { manifest, layout } = await requireVideo(visit);
    const { index } = layout;
    if (!isClusterable(index)) throw notClusterable();

    const placed =
      (await cluster.locate(visit, manifest.version, { arrives: !replaces, patient: true })) ??
      cutForCluster(index, visit.edge.settings).map((segment) => ({ ...segment, wanted: 0, replicas: [] }));
    const keyframe = layout.keyframeAt(time);
    const segments = segmentsFrom(index, placed, keyframe);
    const ticket = crypto.randomUUID();
    const holders = [...new Set((replaces ? placed : segments).flatMap(({ replicas }) => replicas))];
    // With a low CALL_LIMIT, the replicas that cannot be asked, booked and released are left out.
    await coordinator.release({ ticket: replaces ?? ticket, caller }, holders.slice(0, visit.calls.left / 4));
    const timing = await coordinator.book({ ticket, caller }, segments, channels);
    if ('retryAfterMs' in timing) {
      const error = 'The cluster has no room for this viewer within CLUSTER_MAX_DELAY.';
      const seconds = Math.max(1, Math.ceil(timing.retryAfterMs / 1000));
      return c.json({ error }, 503, { ...NO_STORE, 'retry-after': String(seconds) });
    }

    const { delay, bookings } = timing.found;
    const fromNow = (at: number) => Math.max(0, at - timing.now) / 1000;
    const timetable: Timetable = {
      version: 1,
      region: cluster.region,
      ticket,
      delay: delay / 1000,
      opening: openingFor(index, keyframe, segments).map((extent) => ({
        ...extent,
        url: segmentUrl(visit, manifest.version, extent),
      })),
      segments: segments.map(({ time, duration, start, end }, at) => {
        const { replica, start: slotStart } = bookings[at] as Booking;
        const url = segmentUrl(
          visit,
          manifest.version,
          { start, end },
          replica === null ? undefined : { replica, ticket },
        );
        return { time, duration, start, end, fetchAt: fromNow(slotStart), replica, url };
      }),
    };
    return c.json(timetable, 200, NO_STORE);
  })

  .delete('/schedule', async (c) => {
    const ticket = ticketParameter(c, 'ticket');
    const { visit, coordinator, caller } = await visitOfCluster(c);
    if (!ticket) throw new Refusal(400, 'ticket is missing. It is the ticket of a timetable.');
    const replicas = replicaIds(Math.min(visit.edge.settings.CLUSTER_REPLICAS, visit.calls.left - 1));
    await coordinator.release({ ticket, caller }, replicas);
    return c.body(null, 204);
  });
