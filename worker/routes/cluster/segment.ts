import { Hono } from 'hono';
import { replicaSource, type Seat } from '../../cluster/edge/replica-source.ts';
import { contentRange, parseRanges, resolveRange } from '../../common/byte-range.ts';
import type { Extent } from '../../common/extent.ts';
import { requireVideo } from '../../edge/indexed-video.ts';
import { Refusal } from '../../edge/refusal.ts';
import { reply } from '../../edge/reply.ts';
import type { ExtraSource } from '../../edge/served-file.ts';
import type { Visit } from '../../edge/visit.ts';
import type { AppContext, AppEnv, RouteVisit } from '../context.ts';
import { visitOfSrc } from '../target.ts';
import { parameter, ticketParameter, wholeParameter } from './parameters.ts';

const MAX_REPLICA = 999;

/** The URL names its bytes and their version, so that it works whatever has become of the head or the replica. */
export function segmentUrl({ signedPrefix, source }: Visit, version: string, bytes: Extent, seat?: Seat): string {
  const query = { src: signedPrefix + source, version, bytes: `${bytes.start}-${bytes.end - 1}` };
  return `/_/segment?${new URLSearchParams({ ...query, ...(seat && { replica: `${seat.replica}`, ticket: seat.ticket }) })}`;
}

function bytesParameter(c: AppContext, size: number): Extent {
  const form = 'a range within the file, such as 0-999';
  const bytes = parameter(c, 'bytes', form, (text) => {
    const [range] = /^\d+-\d+$/.test(text) ? parseRanges(`bytes=${text}`) : [];
    return range && resolveRange(range, size);
  });
  if (!bytes) throw new Refusal(400, `bytes is missing. It is ${form}.`);
  return bytes;
}

async function sourceFor(
  c: AppContext,
  visit: RouteVisit,
  version: string,
  bytes: Extent,
): Promise<ExtraSource | undefined> {
  const replica = wholeParameter(c, 'replica', 0, MAX_REPLICA);
  const ticket = ticketParameter(c, 'ticket');
  const cluster = visit.clusters.nearest(visit);
  if (!cluster) return undefined;
  const segments = await cluster.locate(visit, version);
  const isSeated = ticket !== undefined && replica !== undefined && replica < visit.edge.settings.CLUSTER_REPLICAS;
  if (!isSeated) return segments && replicaSource(visit, cluster, version, segments);
  return replicaSource(visit, cluster, version, segments ?? [{ ...bytes, replicas: [replica] }], { replica, ticket });
}

export const segmentRoutes = new Hono<AppEnv>().get('/segment', async (c) => {
  const visit = await visitOfSrc(c);
  const { manifest } = await requireVideo(visit);
  const bytes = bytesParameter(c, manifest.size);
  if (c.req.query('version') !== manifest.version) {
    throw new Refusal(410, 'The video has changed or been purged since this timetable was made. Ask for a new one.');
  }

  // A Range counts from the segment's first byte, as for any other resource.
  const length = bytes.end - bytes.start;
  const isGet = visit.request.method === 'GET';
  const [range, ...others] = parseRanges(isGet ? visit.request.headers.get('range') : null);
  const isPartial = range !== undefined && others.length === 0;
  const part = isPartial ? resolveRange(range, length) : { start: 0, end: length };
  if (!part) return c.body(null, 416, { 'content-range': `bytes */${length}` });

  const { reporter } = visit.edge;
  reporter.traffic.requests++;
  const extents = [{ start: bytes.start + part.start, end: bytes.start + part.end }];
  const headers = new Headers({ 'content-type': 'application/octet-stream', 'cache-control': 'no-store' });
  const extra = await sourceFor(c, visit, manifest.version, bytes);
  const response = await reply(visit, manifest, { status: isPartial ? 206 : 200, extents }, { headers, extra });
  if (isPartial) response.headers.set('content-range', contentRange(part, length));
  if (!isGet) response.headers.set('content-length', String(length));
  return response;
});
