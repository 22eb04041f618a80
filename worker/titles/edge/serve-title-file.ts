import { parseRanges } from '../../common/byte-range.ts';
import { weightOf } from '../../common/lru.ts';
import { intentOf } from '../../edge/conditions.ts';
import { type Audience, fileAudience } from '../../edge/demand.ts';
import { reply } from '../../edge/reply.ts';
import { type ServeOptions, serveFile } from '../../edge/serve.ts';
import { hasCredentials } from '../../edge/viewer-headers.ts';
import type { Visit } from '../../edge/visit.ts';
import { discard } from '../../origin/origin.ts';
import { ASSUMED_PACE } from '../../store/manifest.ts';
import { isManifestType, manifestFormat } from '../parse/title.ts';
import { isNamedAsSegment } from '../parse/title-files.ts';
import { noteSegment } from './segment-demand.ts';
import { serveManifest } from './serve-playlist.ts';
import { titlesOf } from './title-state.ts';

/** A title's files count toward the title, and never as videos of their own. */
const audience: Audience = (visit, file, extent) => {
  if (file.version !== undefined && file.partOf === undefined) return fileAudience(visit, file, extent);
  if (isManifestType(file.headers['content-type'])) return undefined;
  visit.background(noteSegment(visit, file, extent));
  const { finder } = titlesOf(visit.edge);
  const isPart =
    file.partOf !== undefined || isNamedAsSegment(visit.key, file.size) || finder.holders(visit.key).length > 0;
  return isPart ? undefined : fileAudience(visit, file, extent);
};

async function serveFetchedAhead(visit: Visit, offset: number): Promise<Response | undefined> {
  const taken = await titlesOf(visit.edge).ahead.take(visit, offset);
  if (!taken) return undefined;
  const file = { ...taken.description, ...ASSUMED_PACE, pieces: [] };
  const intent = intentOf(visit.request, file);
  const [extent] = intent.extents;
  if (extent?.start !== taken.extent.start || extent.end < taken.extent.end) return void taken.chunks.cancel();
  visit.background(noteSegment(visit, file, extent));
  const first = { source: 'origin', chunks: taken.chunks, end: taken.extent.end } as const;
  const response = await reply(visit, file, intent, { headers: new Headers(file.headers), first });
  response.headers.set('cache-status', 'Snapseek; fwd=miss; detail=fetched-ahead');
  return response;
}

/** Answers for any of the origin's files: a manifest, one of a title's segments, or a video of its own. */
export async function serveMedia(visit: Visit, options: ServeOptions = {}): Promise<Response> {
  const { key, request } = visit;
  const { ahead, typed } = titlesOf(visit.edge);
  if (manifestFormat(key) || typed.get(key)) return serveManifest(visit);
  const [range = { first: 0 }] = parseRanges(request.headers.get('range'));
  if ('first' in range && ahead.has(key, range.first)) {
    const anyones = request.method === 'GET' && visit.source === key && !hasCredentials(visit);
    const response = anyones && (await serveFetchedAhead(visit, range.first));
    if (response) return response;
  }
  const response = await serveFile(visit, { ...options, audience });
  if (!isManifestType(response.headers.get('content-type'))) return response;
  typed.set(key, true, weightOf(key));
  discard(response);
  return serveManifest(visit);
}
