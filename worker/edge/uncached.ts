import { type ByteRange, parseRanges, resolveRange } from '../common/byte-range.ts';
import type { Extent } from '../common/extent.ts';
import { weightOf } from '../common/lru.ts';
import { folderOf } from '../media/playlist-names.ts';
import { type Description, lifetimeMs, passedOn } from '../origin/description.ts';
import { discard, isFault } from '../origin/origin.ts';
import { FIRST_BYTE, type FoundFile, type OtherAnswer, probe, release } from '../origin/probe.ts';
import { reasonOf } from '../origin/reasons.ts';
import { isDecoded, isEncoded } from '../origin/transfer.ts';
import { intentOf } from './conditions.ts';
import type { DemandObserver } from './demand.ts';
import { reply, setCacheStatus } from './reply.ts';
import type { TitleFile } from './seams.ts';
import { type Step, uncachedFile } from './served-file.ts';
import { readName, SHARED_FOR_MS } from './shared-reads.ts';
import { forwardedHeaders, hasCredentials, isAnonymous } from './viewer-headers.ts';
import { type Bypass, noteBypass, originTask, type Visit } from './visit.ts';

/** How long a folder whose files need the viewer's own headers is asked with them from the first. */
const PERSONAL_MS = 60_000;

/** What the origin, or another viewer's request to it, has begun to give. */
export interface Begun {
  readonly description: Description;
  readonly headers: Headers;
  readonly bypass: Bypass | undefined;
  /** Names the header that `bypass` lies in. */
  readonly reason?: string | undefined;
  /** Set if it was asked with these, in which case nothing of it may reach another viewer. */
  readonly viewerHeaders?: Headers | undefined;
  readonly first?: Step & Extent;
}

export interface BeginOptions extends Pick<TitleFile, 'givenTo'> {
  readonly mayShare?: boolean;
  readonly signal?: AbortSignal;
}

export function handOn(visit: Visit, answer: OtherAnswer): Response {
  const { response, cause } = answer;
  noteBypass(visit, cause, reasonOf(answer, visit.edge.pool));
  const headers = new Headers(passedOn(response.headers));
  setCacheStatus(headers, visit, `fwd=bypass; fwd-status=${response.status}; detail=${cause}`);
  if (isEncoded(response.headers) && !isDecoded(response.headers)) {
    headers.set('content-encoding', response.headers.get('content-encoding') ?? '');
  }
  const bodiless = visit.request.method === 'HEAD' || [204, 205, 304].includes(response.status);
  if (bodiless) discard(response);
  return new Response(bodiless ? null : response.body, { status: response.status, headers, encodeBody: 'manual' });
}

export function abandon(begun: Begun | OtherAnswer): void {
  if ('response' in begun) discard(begun.response);
  else begun.first?.chunks.cancel();
}

/** Whether the origin might answer otherwise if it knew who asks. */
function mayDependOnViewer(answer: FoundFile | OtherAnswer): boolean {
  if (!('response' in answer)) return answer.unshareable !== undefined;
  return answer.response.status < 500 && answer.response.status !== 429;
}

function toBegun(answer: FoundFile, viewerHeaders?: Headers): Begun {
  const { description, unshareable, body } = answer;
  const first = body && ({ ...body.extent, source: 'origin', chunks: body.chunks, final: true } as const);
  return { description, headers: new Headers(passedOn(answer.headers)), bypass: unshareable, viewerHeaders, first };
}

/** Asks as nobody in particular, so that the reply may be shared and kept. Undefined if only the viewer can ask. */
async function beginForAnyone(visit: Visit, range: ByteRange, { mayShare = true, signal }: BeginOptions) {
  const { edge, request, source } = visit;
  const name = 'first' in range ? readName(source, range.first) : '';
  const shares = mayShare && name !== '' && request.method === 'GET';
  const joined = shares && edge.sharedReads.has(name) && (await edge.sharedReads.join(name, edge.pool.timeoutMs));
  if (joined) {
    const { description, extent } = joined;
    const end = Math.min(extent.end, resolveRange(range, description.size)?.end ?? extent.end);
    const first = { start: extent.start, end, source: 'origin', chunks: joined.chunks(edge.pool.timeoutMs) } as const;
    return { description, headers: new Headers(description.headers), bypass: undefined, first };
  }

  const lead = shares ? edge.sharedReads.lead(visit, name) : undefined;
  try {
    const answer = await probe({ ...originTask(visit), signal }, range);
    if (mayDependOnViewer(answer)) return void release(answer);
    if ('response' in answer) return answer;
    const { first, ...begun } = toBegun(answer);
    const staysFresh = lifetimeMs(begun.description, edge.settings.REVALIDATE_AFTER) >= SHARED_FOR_MS;
    if (!first || !lead || !staysFresh) return { ...begun, first };
    return { ...begun, first: { ...first, chunks: lead.share(begun.description, first, first.chunks, true) } };
  } finally {
    lead?.end();
  }
}

/** Asks the origin for what the viewer has asked for. The caller must serve or `abandon` the result. */
export async function begin(visit: Visit, options: BeginOptions = {}): Promise<Begun | OtherAnswer> {
  const { request, edge, key } = visit;
  const range = request.method === 'HEAD' ? FIRST_BYTE : (parseRanges(request.headers.get('range'))[0] ?? { first: 0 });
  const viewerHeaders = forwardedHeaders(visit);
  const folder = folderOf(key);
  const { givenTo } = options;
  const isPersonal = givenTo === 'viewer' || Date.now() - (edge.personalFolders.get(folder) ?? 0) < PERSONAL_MS;
  const triesAnyone = !hasCredentials(visit) && !isPersonal && (givenTo === 'anyone' || isAnonymous(viewerHeaders));
  const shared = triesAnyone ? await beginForAnyone(visit, range, options) : undefined;
  if (shared) return shared;

  const answer = await probe({ ...originTask(visit, viewerHeaders), signal: options.signal }, range);
  if ('response' in answer) return answer;
  // A key lies among segments that anyone may have.
  const needsViewer = (triesAnyone || answer.unshareable) && answer.unshareable !== 'key' && givenTo !== 'viewer';
  if (needsViewer && !hasCredentials(visit)) edge.personalFolders.set(folder, Date.now(), weightOf(folder));
  return { ...toBegun(answer, viewerHeaders), reason: reasonOf(answer, edge.pool) };
}

/** Answers from the origin. `bypass` says why the cache was not asked, where it was not simply cold. */
export async function serveUncached(
  visit: Visit,
  observe: DemandObserver,
  bypass?: Bypass,
  beginning = begin(visit),
  mayRetry = bypass !== 'credentials',
): Promise<Response> {
  const begun = await beginning;
  if ('response' in begun) return handOn(visit, begun);
  if (begun.bypass && !bypass) noteBypass(visit, begun.bypass, begun.reason);

  const file = uncachedFile(begun.description, begun.viewerHeaders);
  const intent = intentOf(visit.request, file);
  const extent = visit.request.method === 'GET' ? intent.extents[0] : undefined;
  // A condition may have ruled out the range that was asked for.
  const fits = extent && begun.first?.start === extent.start && begun.first.end <= extent.end;
  if (!fits) abandon(begun);
  const viewing = extent && !begun.bypass && bypass !== 'credentials' ? observe(visit, file, extent) : undefined;
  const options = {
    headers: begun.headers,
    bypass: bypass ?? begun.bypass,
    first: fits ? begun.first : undefined,
    viewing,
  };
  return reply(visit, file, intent, options).catch((error) => {
    if (!mayRetry || !(isFault(error, 'file-changed') || isFault(error, 'token-differs'))) throw error;
    return serveUncached(visit, observe, bypass, begin(visit, { mayShare: false }), false);
  });
}
