import { StoreError } from '../store/store-guard.ts';
import { isViewersOwn, mayServe } from './revalidation.ts';
import type { Seams, TitleFile } from './seams.ts';
import { hasCredentials } from './viewer-headers.ts';
import { type Bypass, noteBypass, type Visit } from './visit.ts';

export interface Lookup extends TitleFile {
  /** Why the cache could not be asked. */
  readonly bypass?: Bypass;
}

export type LookupVisit = Visit & Pick<Seams, 'titles'>;

/** A file is a video of its own or one of a title's. Where memory does not say which, both are looked for at once. */
async function findManifest(visit: LookupVisit): Promise<Lookup> {
  const { edge, key, titles } = visit;
  const isTitles = titles.holds(key);
  if (!isTitles && edge.manifests.inMemory(key)) return { manifest: await edge.manifests.find(visit, key) };
  const inTitle = titles.fileOf(visit);
  const known = isTitles && (await inTitle);
  if (known) return known;
  const own = edge.manifests.find(visit, key).then((manifest) => ({ manifest }));
  const found = (lookup: Lookup | undefined) => (lookup?.manifest ? lookup : Promise.reject());
  return Promise.any([own.then(found), inTitle.then(found)]).catch(async () => (await inTitle) ?? own);
}

/** The manifest that this viewer may be served from, if any. Only a caller who sends none of the file may be impatient. */
export async function lookUp(visit: LookupVisit, patient = true): Promise<Lookup> {
  if (hasCredentials(visit)) {
    noteBypass(visit, 'credentials');
    return { bypass: 'credentials' };
  }
  try {
    const lookup = await findManifest(visit);
    const { manifest, wholeTitle } = lookup;
    if (manifest && patient && isViewersOwn(visit, manifest)) {
      // It may be a login page that was cached in place of the video which this token opens.
      if (!manifest.partOf) visit.background(mayServe(visit, manifest, false));
      return { givenTo: 'viewer' };
    }
    return !manifest || (await mayServe(visit, manifest, patient, wholeTitle)) ? lookup : {};
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    noteBypass(visit, error.fault, error);
    return { bypass: error.fault };
  }
}
