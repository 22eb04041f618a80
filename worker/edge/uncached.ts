import { formatRange, parseRanges } from '../common/byte-range.ts';
import type { Chunks } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import { type Description, lifetimeMs, passedOn } from '../origin/description.ts';
import { discard, isFault } from '../origin/origin.ts';
import { FIRST_BYTE, type OtherAnswer, probe } from '../origin/probe.ts';
import { isDecoded, isEncoded } from '../origin/transfer.ts';
import { ASSUMED_PACE } from '../store/manifest.ts';
import { intentOf } from './conditions.ts';
import type { DemandObserver } from './demand.ts';
import type { ServedFile, Step } from './plan-reader.ts';
import { reply, setCacheStatus } from './reply.ts';
import { SHARED_FOR_MS, Start } from './shared-starts.ts';
import { forwardedHeaders, isAnonymous } from './viewer-headers.ts';
import { type Bypass, noteBypass, originTask, type Visit } from './visit.ts';

/** The transfer has timeouts of its own, which end the fill. */
const LEADER_PATIENCE_MS = 3_600_000;

/** What the origin, or another viewer's request to it, has begun to give. */
interface Begun {
  readonly description: Description;
  readonly headers: Headers;
  readonly bypass: Bypass | undefined;
  readonly first?: Step & Extent;
}

export function handOn(visit: Visit, { response, cause }: OtherAnswer): Response {
  noteBypass(visit, cause);
  const headers = new Headers(passedOn(response.headers));
  setCacheStatus(headers, visit, `fwd=bypass; fwd-status=${response.status}; detail=${cause}`);
  if (isEncoded(response.headers) && !isDecoded(response.headers)) {
    headers.set('content-encoding', response.headers.get('content-encoding') ?? '');
  }
  const bodiless = visit.request.method === 'HEAD' || [204, 205, 304].includes(response.status);
  if (bodiless) discard(response);
  return new Response(bodiless ? null : response.body, { status: response.status, headers, encodeBody: 'manual' });
}

/** The leader reads the shared bytes like anyone else, and then goes on with the same transfer. */
function sharing(visit: Visit, start: Start, transfer: Chunks): Chunks {
  const filled = start.fill(transfer);
  const shared = start.chunks(LEADER_PATIENCE_MS);
  visit.background(filled.catch(() => {}));
  return {
    read: async (most) => (await shared.read(most)) ?? filled.then(() => transfer.read(most)),
    cancel: () => visit.background(filled.catch(() => {}).then(() => transfer.cancel())),
  };
}

async function begin(visit: Visit, viewerHeaders: Headers, mayShare: boolean): Promise<Begun | OtherAnswer> {
  const { request, edge, source } = visit;
  const range = request.method === 'HEAD' ? FIRST_BYTE : (parseRanges(request.headers.get('range'))[0] ?? { first: 0 });
  const name = `${formatRange(range)} ${source} ${URL.parse(request.headers.get('referer') ?? '')?.origin}`;
  const joined = mayShare && edge.starts.has(name) && (await edge.starts.join(name, edge.pool.timeoutMs));
  if (joined) {
    const { description, extent } = joined;
    const first = { ...extent, source: 'origin', chunks: joined.chunks(edge.pool.timeoutMs) } as const;
    return { description, headers: new Headers(description.headers), bypass: undefined, first };
  }

  const share = mayShare && isAnonymous(viewerHeaders) ? edge.starts.lead(visit, name) : undefined;
  let start: Start | undefined;
  try {
    const answer = await probe(originTask(visit, viewerHeaders), range);
    if ('response' in answer) return answer;
    const { description, unshareable, body } = answer;
    const begun = { description, headers: new Headers(passedOn(answer.headers)), bypass: unshareable };
    if (!body) return begun;
    const staysFresh = lifetimeMs(description, edge.settings.REVALIDATE_AFTER) >= SHARED_FOR_MS;
    if (share && !unshareable && staysFresh) start = new Start(description, body.extent);
    const chunks = start ? sharing(visit, start, body.chunks) : body.chunks;
    return { ...begun, first: { ...body.extent, source: 'origin', chunks, final: true } };
  } finally {
    share?.(start);
  }
}

/** Answers from the origin at once. `bypass` says why the cache was not asked, where it was not simply cold. */
export async function serveUncached(
  visit: Visit,
  observe: DemandObserver,
  bypass?: Bypass,
  mayShare = bypass !== 'credentials',
): Promise<Response> {
  const viewerHeaders = forwardedHeaders(visit);
  const begun = await begin(visit, viewerHeaders, mayShare && visit.request.method === 'GET');
  if ('response' in begun) return handOn(visit, begun);
  if (begun.bypass && !bypass) noteBypass(visit, begun.bypass);

  const file: ServedFile = { ...begun.description, ...ASSUMED_PACE, pieces: [], viewerHeaders };
  const intent = intentOf(visit.request, file);
  const extent = visit.request.method === 'GET' ? intent.extents[0] : undefined;
  // A condition may have ruled out the range that was asked for.
  const fits = extent && begun.first?.start === extent.start && begun.first.end <= extent.end;
  if (!fits) begun.first?.chunks.cancel();
  const viewing = extent && !begun.bypass && bypass !== 'credentials' ? observe(visit, file, extent) : undefined;
  const options = {
    headers: begun.headers,
    bypass: bypass ?? begun.bypass,
    first: fits ? begun.first : undefined,
    viewing,
  };
  return reply(visit, file, intent, options).catch((error) => {
    if (mayShare && isFault(error, 'file-changed')) return serveUncached(visit, observe, bypass, false);
    throw error;
  });
}
