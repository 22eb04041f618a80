import type { Extent } from '../common/extent.ts';
import { OriginError } from '../origin/origin.ts';
import type { Manifest } from '../store/manifest.ts';
import { StoreError } from '../store/store-guard.ts';
import { intentOf } from './conditions.ts';
import { type Audience, fileAudience } from './demand.ts';
import type { ExtraSource } from './plan-reader.ts';
import { reply } from './reply.ts';
import { ageOf, mayServe } from './revalidation.ts';
import { serveUncached } from './uncached.ts';
import { hasCredentials } from './viewer-headers.ts';
import { type Bypass, noteBypass, type Visit } from './visit.ts';

export interface ServeOptions {
  /** By default the file is a video of its own. */
  readonly audience?: Audience;
  /** Offers another source for a reply from a cached file. It must not throw. */
  readonly extraFor?: (manifest: Manifest, extent: Extent, isPlay: boolean) => Promise<ExtraSource | undefined>;
}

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

export async function serveCached(
  visit: Visit,
  manifest: Manifest,
  { audience = fileAudience, extraFor }: ServeOptions,
) {
  const intent = intentOf(visit.request, manifest);
  const extent = visit.request.method === 'GET' ? intent.extents[0] : undefined;
  const viewing = extent && audience(visit, manifest, extent);
  const extra = extent && extraFor && (await extraFor(manifest, extent, viewing?.isPlay ?? false));
  const headers = new Headers(manifest.headers);
  const age = (Number(manifest.headers.age) || 0) + Math.floor(ageOf(visit, manifest));
  if (manifest.freshness.lifetime !== undefined) headers.set('age', String(age));
  return reply(visit, manifest, intent, { headers, viewing, extra });
}

/** Answers a GET or HEAD for one of the origin's files. Throws an OriginError if neither cache nor origin can. */
export async function serveFile(visit: Visit, options: ServeOptions = {}): Promise<Response> {
  const { manifest, bypass } = await lookUp(visit);
  try {
    if (manifest) return await serveCached(visit, manifest, options);
  } catch (error) {
    // Nothing has been sent, so the origin's own answer will do: a new version, a refusal, another mirror's copy.
    if (!(error instanceof OriginError) || error.fault === 'origin-timeout') throw error;
  }
  return serveUncached(visit, options.audience ?? fileAudience, bypass);
}
