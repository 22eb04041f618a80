import { sha256, toHex } from '../../common/digest.ts';
import { duration } from '../../common/units.ts';
import { type Intent, intentOf } from '../../edge/conditions.ts';
import { Refusal } from '../../edge/refusal.ts';
import { setCacheStatus, setRangeHeaders } from '../../edge/reply.ts';
import { serveUncached } from '../../edge/uncached.ts';
import { noteBypass } from '../../edge/visit.ts';
import { TOO_LARGE } from '../parse/limits.ts';
import { type Playlist, readPlaylist, rewrite, withStart } from '../parse/rewrite.ts';
import { decodePlaylist } from '../parse/text.ts';
import { PlaylistError } from '../parse/title.ts';
import type { TitleVisit } from './isolate-titles.ts';
import { bringPlaylistNear, openTitle } from './opening.ts';
import { fetchPlaylist, type PlaylistFile } from './playlist-file.ts';
import { START_PARAMETER } from './start-link.ts';

const BYTES_A_CUT = 50;

function startOf({ url }: TitleVisit): number | undefined {
  const text = url.searchParams.get(START_PARAMETER);
  const start = text === null ? undefined : duration.parse(text);
  if (text === null || (start !== undefined && start <= 1e9)) return start;
  throw new Refusal(400, `${START_PARAMETER} must be a number of seconds, such as 90 or 12.5.`);
}

function read(visit: TitleVisit, { version, headers, bytes }: PlaylistFile, text: string): Playlist | undefined {
  const { playlists, paths } = visit.memory;
  try {
    const playlist = (version && playlists.get(version)?.playlist) || readPlaylist(text, paths);
    const weight = bytes.length + 2 * text.length + BYTES_A_CUT * playlist.cuts.length;
    if (version) playlists.set(version, { bytes, playlist }, weight);
    if (playlist.live) bypass(visit, headers, 'live');
    return playlist;
  } catch (error) {
    if (!(error instanceof PlaylistError)) throw error;
    bypass(visit, headers, 'unusable-manifest', error);
    return undefined;
  }
}

function bypass(visit: TitleVisit, headers: Headers, cause: 'live' | 'unusable-manifest', error?: unknown): void {
  noteBypass(visit, cause, error);
  setCacheStatus(headers, visit, `fwd=bypass; detail=${cause}`, 'origin');
}

/** Ranges and conditions apply to the bytes as rewritten. Several ranges get the whole, as RFC 9110 allows. */
function answer({ request }: TitleVisit, bytes: Uint8Array<ArrayBuffer>, headers: Headers): Response {
  const size = bytes.length;
  const asked = intentOf(request, {
    size,
    headers: Object.fromEntries(headers),
    validators: {},
    freshness: { strict: false },
  });
  const intent: Intent = asked.extents.length > 1 ? { status: 200, extents: [{ start: 0, end: size }] } : asked;
  const { status } = intent;
  const [extent] = intent.extents;
  const wasCached = headers.get('cache-status')?.endsWith('hit');
  headers.delete('snapseek-cached');
  setRangeHeaders(headers, intent, size);
  if (!extent) return new Response(null, { status, headers });
  if (wasCached) headers.set('snapseek-cached', `${extent.start}-${extent.end - 1}`);
  headers.set('content-length', String(extent.end - extent.start));
  return new Response(bytes.subarray(extent.start, extent.end), { status, headers });
}

/** Answers for a playlist or an MPD. What cannot be read as one passes unchanged. */
export async function servePlaylist(visit: TitleVisit): Promise<Response> {
  const start = startOf(visit);
  const file = await fetchPlaylist(visit);
  if (file instanceof Response) return file;
  if (!file) {
    noteBypass(visit, 'unusable-manifest', TOO_LARGE);
    return serveUncached(visit, () => undefined, 'unusable-manifest');
  }
  const { text, encode } = decodePlaylist(file.bytes);
  const playlist = read(visit, file, text);
  if (!playlist) return answer(visit, file.bytes, file.headers);
  if (file.shared && !playlist.live && visit.request.method === 'GET') {
    openTitle(visit, playlist);
    if (file.wasFar && visit.source === visit.key) visit.background(bringPlaylistNear(visit));
  }

  const onEdge = rewrite(playlist, { host: visit.url.origin, prefix: visit.signedPrefix });
  const rewritten = start !== undefined && playlist.format === 'hls' ? withStart(onEdge, start) : onEdge;
  if (rewritten === text) return answer(visit, file.bytes, file.headers);
  const bytes = encode(rewritten);
  file.headers.set('etag', `"${toHex((await sha256(bytes)).subarray(0, 12))}"`);
  return answer(visit, bytes, file.headers);
}
