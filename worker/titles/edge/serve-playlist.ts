import { sha256, toHex } from '../../common/digest.ts';
import { duration } from '../../common/units.ts';
import { type Intent, intentOf } from '../../edge/conditions.ts';
import { setCacheStatus, setRangeHeaders } from '../../edge/reply.ts';
import { serveUncached } from '../../edge/uncached.ts';
import { noteBypass, type Visit } from '../../edge/visit.ts';
import { Refusal } from '../../routes/context.ts';
import { TOO_LARGE } from '../parse/limits.ts';
import { type Manifest, readManifest, rewrite, withStart } from '../parse/rewrite.ts';
import { decodeManifest } from '../parse/text.ts';
import { ManifestError } from '../parse/title.ts';
import { openTitle } from './opening.ts';
import { fetchManifest, type ManifestFile } from './playlist-file.ts';
import { titlesOf } from './title-state.ts';

/** Asks for a playlist with an `EXT-X-START` at this many seconds. */
export const START_PARAMETER = 'snapseek_start';

const BYTES_A_CUT = 50;

function startOf({ url }: Visit): number | undefined {
  const text = url.searchParams.get(START_PARAMETER);
  const start = text === null ? undefined : duration.parse(text);
  if (text === null || (start !== undefined && start <= 1e9)) return start;
  throw new Refusal(400, `${START_PARAMETER} must be a number of seconds, such as 90 or 12.5.`);
}

function read(visit: Visit, { version, headers }: ManifestFile, text: string): Manifest | undefined {
  const { manifests, paths } = titlesOf(visit.edge);
  try {
    const manifest = (version && manifests.get(version)) || readManifest(text, paths);
    if (version) manifests.set(version, manifest, 2 * text.length + BYTES_A_CUT * manifest.cuts.length);
    if (manifest.live) bypass(visit, headers, 'live');
    return manifest;
  } catch (error) {
    if (!(error instanceof ManifestError)) throw error;
    bypass(visit, headers, 'unusable-manifest', error);
    return undefined;
  }
}

function bypass(visit: Visit, headers: Headers, cause: 'live' | 'unusable-manifest', error?: unknown): void {
  noteBypass(visit, cause, error);
  setCacheStatus(headers, visit, `fwd=bypass; detail=${cause}`, 'origin');
}

/** Ranges and conditions apply to the bytes as rewritten. Several ranges get the whole, as RFC 9110 allows. */
function answer({ request }: Visit, bytes: Uint8Array<ArrayBuffer>, headers: Headers): Response {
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
export async function serveManifest(visit: Visit): Promise<Response> {
  const start = startOf(visit);
  const file = await fetchManifest(visit);
  if (file instanceof Response) return file;
  if (!file) {
    noteBypass(visit, 'unusable-manifest', TOO_LARGE);
    return serveUncached(visit, () => undefined, 'unusable-manifest');
  }
  const { text, encode } = decodeManifest(file.bytes);
  const manifest = read(visit, file, text);
  if (!manifest) return answer(visit, file.bytes, file.headers);
  if (file.shared && !manifest.live && visit.request.method === 'GET') openTitle(visit, manifest);

  const onEdge = rewrite(manifest, { host: visit.url.origin, prefix: visit.signedPrefix });
  const rewritten = start !== undefined && manifest.format === 'hls' ? withStart(onEdge, start) : onEdge;
  if (rewritten === text) return answer(visit, file.bytes, file.headers);
  const bytes = encode(rewritten);
  file.headers.set('etag', `"${toHex((await sha256(bytes)).subarray(0, 12))}"`);
  return answer(visit, bytes, file.headers);
}
