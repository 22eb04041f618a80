import { isPlaylistType } from '../media/playlist-names.ts';
import { discard, OriginError } from '../origin/origin.ts';
import type { Manifest } from '../store/manifest.ts';
import { StoreError } from '../store/store-guard.ts';
import { intentOf } from './conditions.ts';
import { type DemandObserver, observeFile } from './demand.ts';
import { reply } from './reply.ts';
import { ageOf, mayServe } from './revalidation.ts';
import type { Seams } from './seams.ts';
import { serveUncached } from './uncached.ts';
import { hasCredentials } from './viewer-headers.ts';
import { type Bypass, noteBypass, type Visit } from './visit.ts';

export interface Lookup {
  readonly manifest?: Manifest | undefined;
  /** Why the cache could not be asked. */
  readonly bypass?: Bypass;
}

/** The manifest that this viewer may be served from, if any. `patient` is as for `mayServe`. */
export async function lookUp(visit: Visit, patient = true): Promise<Lookup> {
  if (hasCredentials(visit)) {
    noteBypass(visit, 'credentials');
    return { bypass: 'credentials' };
  }
  try {
    const manifest = await visit.edge.manifests.find(visit, visit.key);
    return manifest && (await mayServe(visit, manifest, patient)) ? { manifest } : {};
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    noteBypass(visit, error.fault, error);
    return { bypass: error.fault };
  }
}

/** A title's files count toward the title, and never as videos of their own. */
function observerOf({ titles }: Seams): DemandObserver {
  return (visit, file, extent) => (titles.observe(visit, file, extent) ? undefined : observeFile(visit, file, extent));
}

/** With no `seams` the bytes are for the Worker's own use, and count as no demand. */
export async function serveCached(visit: Visit, manifest: Manifest, seams?: Seams) {
  const intent = intentOf(visit.request, manifest);
  const extent = visit.request.method === 'GET' ? intent.extents[0] : undefined;
  const viewing = extent && seams && observerOf(seams)(visit, manifest, extent);
  const extra = extent && (await seams?.clusters.sourceFor(visit, manifest, extent, viewing?.isPlay ?? false));
  const headers = new Headers(manifest.headers);
  const age = (Number(manifest.headers.age) || 0) + Math.floor(ageOf(visit, manifest));
  if (manifest.freshness.lifetime !== undefined) headers.set('age', String(age));
  return reply(visit, manifest, intent, { headers, viewing, extra });
}

async function serveFile(visit: Visit & Seams): Promise<Response> {
  const { manifest, bypass } = await lookUp(visit);
  try {
    if (manifest) return await serveCached(visit, manifest, visit);
  } catch (error) {
    // Nothing has been sent, so the origin's own answer will do: a new version, a refusal, another mirror's copy.
    if (!(error instanceof OriginError) || error.fault === 'origin-timeout') throw error;
  }
  return serveUncached(visit, observerOf(visit), bypass);
}

/** Answers a GET or HEAD for any of the origin's files. Throws an OriginError if neither cache nor origin can. */
export async function serve(visit: Visit & Seams): Promise<Response> {
  const ofTitle = await visit.titles.serve(visit);
  if (ofTitle) return ofTitle;
  const response = await serveFile(visit);
  if (!isPlaylistType(response.headers.get('content-type'))) return response;
  discard(response);
  return visit.titles.serveAsPlaylist(visit);
}
