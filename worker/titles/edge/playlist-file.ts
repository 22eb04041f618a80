import { gather, readBody } from '../../common/chunks.ts';
import { lookUpNear } from '../../edge/hedging.ts';
import { setCacheStatus } from '../../edge/reply.ts';
import { serveCached } from '../../edge/serve.ts';
import { handOn } from '../../edge/uncached.ts';
import { forwardedHeaders, hasCredentials } from '../../edge/viewer-headers.ts';
import { type Bypass, noteBypass, originTask } from '../../edge/visit.ts';
import { passedOn } from '../../origin/description.ts';
import { type FoundFile, type OtherAnswer, probe, release } from '../../origin/probe.ts';
import { reasonOf } from '../../origin/reasons.ts';
import type { Manifest } from '../../store/manifest.ts';
import { MAX_PLAYLIST_BYTES } from '../parse/limits.ts';
import { hasMovedAway, movedTo } from '../redirects.ts';
import type { TitleVisit } from './isolate-titles.ts';

/** A whole manifest, from the cache or the origin. */
export interface PlaylistFile {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly headers: Headers;
  /** Absent unless it is cached. */
  readonly version?: string | undefined;
  /** Whether its title may be cached: others get the same file, or the same with their own tokens in it. */
  readonly shared: boolean;
  /** It came from the origin or from R2. */
  readonly wasFar: boolean;
}

const forWholeFile = (visit: TitleVisit, method = 'GET'): TitleVisit => ({
  ...visit,
  request: new Request(visit.url, { method, signal: visit.request.signal }),
});

async function fromMemory(
  visit: TitleVisit,
  manifest: Manifest,
  bytes: Uint8Array<ArrayBuffer>,
): Promise<PlaylistFile> {
  const { headers } = await serveCached(forWholeFile(visit, 'HEAD'), manifest);
  setCacheStatus(headers, visit, 'hit', 'memory');
  visit.edge.reporter.traffic.bytesServed.memory += bytes.length;
  return { bytes, headers, version: manifest.version, shared: true, wasFar: false };
}

/** Undefined if the reply fails, as when the file has changed under it. */
async function fromCache(visit: TitleVisit, manifest: Manifest): Promise<PlaylistFile | undefined> {
  const held = visit.memory.playlists.get(manifest.version);
  if (held) return fromMemory(visit, manifest, held.bytes);
  try {
    const response = await serveCached(forWholeFile(visit), manifest);
    const { headers } = response;
    const wasFar = /desc=(origin|r2)$/.test(headers.get('server-timing') ?? '');
    const bytes = await readBody(response, MAX_PLAYLIST_BYTES);
    return bytes && { bytes, headers, version: manifest.version, shared: true, wasFar };
  } catch {
    return undefined;
  }
}

const redirectTo = (location: string) =>
  new Response(null, { status: 302, headers: { location, 'cache-control': 'no-store' } });

/** Never shares one viewer's read with another, as cold media is: a live playlist must be as fresh as the origin's. */
async function fromOrigin(visit: TitleVisit, bypass: Bypass | undefined): Promise<PlaylistFile | Response | undefined> {
  const { paths } = visit.memory;
  const task = originTask(visit, forwardedHeaders(visit));
  const answer = await probe(task, { first: 0 });
  const url = 'response' in answer ? answer.response.url : answer.url;
  const moved = movedTo(paths, visit.key, url);
  if (moved) {
    release(answer);
    return redirectTo(visit.signedPrefix + moved);
  }
  const file = await readAnswer(visit, answer, bypass);
  if (!file || file instanceof Response) return file;
  if (!(await hasMovedAway(task, paths, url, file.bytes))) return file;
  noteBypass(visit, 'playlist-moved', `It redirects to ${new URL(url).host}.`);
  const redirect = redirectTo(url);
  setCacheStatus(redirect.headers, visit, 'fwd=bypass; detail=playlist-moved');
  return redirect;
}

async function readAnswer(
  visit: TitleVisit,
  answer: FoundFile | OtherAnswer,
  bypass: Bypass | undefined,
): Promise<PlaylistFile | Response | undefined> {
  const hasToken = visit.source !== visit.key && !hasCredentials(visit);
  if ('response' in answer) {
    const response = handOn(forWholeFile(visit), answer);
    if (response.status !== 200 || response.headers.has('content-encoding')) return response;
    const bytes = await readBody(response, MAX_PLAYLIST_BYTES);
    const shared = hasToken && answer.cause === 'unknown-length';
    return bytes && { bytes, headers: response.headers, shared, wasFar: true };
  }

  const { description, body } = answer;
  const unshareable = hasToken ? undefined : answer.unshareable;
  if (description.size > MAX_PLAYLIST_BYTES) return void release(answer);
  const bytes = body ? await gather(body.chunks, description.size) : new Uint8Array();
  visit.edge.reporter.traffic.bytesServed.origin += bytes.length;
  if (unshareable && !bypass) noteBypass(visit, unshareable, reasonOf(answer, visit.edge.pool));
  const cause = bypass ?? unshareable;
  const headers = new Headers(passedOn(answer.headers));
  setCacheStatus(headers, visit, cause ? `fwd=bypass; detail=${cause}` : 'fwd=miss', 'origin');
  return { bytes, headers, shared: !cause, wasFar: true };
}

/** The whole file, or an answer to hand on as it is. Undefined if the file is too large. */
export async function fetchPlaylist(visit: TitleVisit): Promise<PlaylistFile | Response | undefined> {
  const { lookup, isFar } = await lookUpNear(visit);
  const kept = lookup.then(({ manifest }) => manifest && fromCache(visit, manifest));
  if (!isFar) return (await kept) ?? fromOrigin(visit, (await lookup).bypass);

  // The first to have the file wins. A refusal or a failure counts only if the cache has nothing.
  const asked = fromOrigin(visit, undefined);
  const had = (file?: PlaylistFile | Response) => (file && !(file instanceof Response) ? file : Promise.reject());
  visit.background(kept.catch(() => {}));
  return Promise.any([kept.then(had), asked.then(had)]).catch(() => asked);
}
