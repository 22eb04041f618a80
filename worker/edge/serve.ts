import { isPlaylistType } from '../media/playlist-names.ts';
import { discard, OriginError } from '../origin/origin.ts';
import type { OtherAnswer } from '../origin/probe.ts';
import { isSameVersion } from '../store/blocks.ts';
import type { Manifest } from '../store/manifest.ts';
import { intentOf } from './conditions.ts';
import { type DemandObserver, observeFile } from './demand.ts';
import { lookUpNear } from './hedging.ts';
import type { Lookup } from './lookup.ts';
import { reply } from './reply.ts';
import { ageOf, headersFor } from './revalidation.ts';
import type { Seams } from './seams.ts';
import type { BegunRead } from './sources.ts';
import { abandon, type Begun, begin, serveUncached } from './uncached.ts';
import type { Visit } from './visit.ts';

/** A request to the origin that runs alongside a lookup. */
interface Hedge {
  readonly answer: Promise<Begun | OtherAnswer>;
  cancel(): void;
}

/** A title's files count toward the title, and never as videos of their own. */
function observerOf({ titles }: Seams): DemandObserver {
  return (visit, file, extent) => titles.observe(visit, file, extent, observeFile);
}

/** The hedge as a source for a cached file, if it turns out to be of the same version and for anyone. */
function asSource({ answer, cancel }: Hedge, manifest: Manifest, start: number | undefined): BegunRead {
  const step = answer.then((begun) => {
    const fits = 'description' in begun && !begun.viewerHeaders && isSameVersion(manifest, begun.description);
    return fits && begun.first?.start === start ? begun.first : void abandon(begun);
  });
  return { step: step.catch(() => undefined), cancel };
}

/** With no `seams` the bytes are for the Worker's own use, and count as no demand. */
export function serveCached(visit: Visit, manifest: Manifest, seams?: Seams, hedge?: Hedge): Promise<Response> {
  const intent = intentOf(visit.request, manifest);
  const extent = visit.request.method === 'GET' ? intent.extents[0] : undefined;
  const viewing = extent && seams && observerOf(seams)(visit, manifest, extent);
  const extra = extent && seams?.clusters.sourceFor(visit, manifest, extent, viewing?.isPlay ?? false);
  const headers = new Headers(headersFor(visit, manifest));
  const age = (Number(manifest.headers.age) || 0) + Math.floor(ageOf(visit, manifest));
  if (manifest.freshness.lifetime !== undefined) headers.set('age', String(age));
  const begun = hedge && asSource(hedge, manifest, extent?.start);
  return reply(visit, manifest, intent, { headers, viewing, extra, begun });
}

function beginHedge(visit: Visit): Hedge {
  const cancelled = new AbortController();
  const answer = begin(visit, { signal: cancelled.signal });
  const cancel = () => {
    cancelled.abort();
    answer.then(abandon).catch(() => {});
  };
  return { answer, cancel };
}

/**
 * Looks the file up, and asks the origin alongside once the lookup has to go far. Ends with the lookup, or with the
 * file's bytes if they come first. A refusal or a failure does not end it, since the cache may still have the file.
 */
async function lookUpOrBegin(visit: Visit & Seams): Promise<Lookup & { readonly hedge?: Hedge }> {
  const { lookup, isFar } = await lookUpNear(visit);
  if (!isFar) return lookup;
  const hedge = beginHedge(visit);
  const hasBytes = hedge.answer.then(
    (begun): Lookup | Promise<Lookup> => ('description' in begun ? {} : lookup),
    () => lookup,
  );
  return { ...(await Promise.race([lookup, hasBytes])), hedge };
}

async function serveFile(visit: Visit & Seams): Promise<Response> {
  const { manifest, bypass, givenTo, hedge } = await lookUpOrBegin(visit);
  if (!manifest) return serveUncached(visit, observerOf(visit), bypass, hedge?.answer ?? begin(visit, { givenTo }));
  try {
    return await serveCached(visit, manifest, visit, hedge);
  } catch (error) {
    // Nothing has been sent, so the origin's own answer will do: a new version, a refusal, another mirror's copy.
    if (!(error instanceof OriginError) || error.fault === 'origin-timeout') throw error;
    return serveUncached(visit, observerOf(visit));
  }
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
