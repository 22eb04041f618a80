import { httpSource } from '../../loadgen/trace/byte-sources.ts';
import type { ErrorBody } from '../../worker/common/admin-api.ts';
import { SIGNED_PREFIX } from '../../worker/common/signature.ts';
import type { SeekMap } from '../../worker/layout/jump.ts';
import type { Declined } from '../../worker/ledger/inspection.ts';
import type { MediaIndex } from '../../worker/media/media-index.ts';
import { loadTitle } from '../../worker/titles/parse/load-title.ts';
import type { TitleSource } from '../../worker/titles/parse/source.ts';
import { type Admission, sampleSegments } from './caching.ts';
import { type Checks, fail, ok, type Verdict, warn, withCommand } from './finding.ts';
import { type Sample, sample, TIMEOUT_MS, TWO_BYTES } from './probe.ts';

/** A file's URL on the edge, and the headers to ask with. */
export interface OnEdge {
  readonly url: URL;
  readonly headers: Record<string, string>;
}

class EdgeRefusal extends Error {
  readonly declined: Declined | undefined;

  constructor(status: number, route: string, body: Partial<ErrorBody> | undefined) {
    super(body?.error ?? `/_/${route} answered ${status}`);
    this.declined = body?.cause ? { declined: body.cause, reason: body.reason } : undefined;
  }
}

const get = (url: URL | string, headers: Record<string, string>, redirect: RequestRedirect = 'manual') =>
  fetch(url, { headers, redirect, signal: AbortSignal.timeout(TIMEOUT_MS) });

async function askEdge<Body>({ url, headers }: OnEdge, route: string, query: Record<string, string> = {}) {
  const reply = await get(new URL(`/_/${route}?${new URLSearchParams(query)}`, url), headers);
  const body: (Body & Partial<ErrorBody>) | undefined = await reply.json().catch(() => undefined);
  if (reply.ok && body) return body;
  throw new EdgeRefusal(reply.status, route, body);
}

export const srcOf = ({ pathname, search }: URL) => pathname + search;

/** Says how the edge is; nothing if the server is not one. `first` is its first reply for the file. */
export async function checkHealth(file: OnEdge, first: Sample): Promise<Verdict | undefined> {
  const named = /\bSnapseek;/.test(first.headers.get('cache-status') ?? '');
  try {
    const { service } = await askEdge<{ service?: string }>(file, 'health');
    return named || service === 'snapseek' ? ok('The edge is running and its settings are valid.') : undefined;
  } catch (error) {
    return named ? fail((error as Error).message, "Check the Worker's settings, routes and logs.") : undefined;
  }
}

/** Why the edge passed a reply through or failed it, by its `Cache-Status`. */
async function bypassOf({ url, headers }: OnEdge): Promise<Declined | undefined> {
  const { status, headers: answered } = await sample(url, { ...headers, ...TWO_BYTES });
  const cacheStatus = answered.get('cache-status') ?? '';
  const cause = /detail=([\w-]+)/.exec(cacheStatus)?.[1];
  if (!cause || (status < 400 && !cacheStatus.includes('fwd=bypass'))) return undefined;
  return { declined: cause, reason: status >= 300 ? `The edge answers ${status}.` : undefined };
}

/** Reads a title as a player would, so that its segments' URLs have any signature. */
function titleSource({ url: { origin }, headers }: OnEdge): TitleSource {
  return {
    allows: (url) => new URL(url).origin === origin,
    text: async (url) => (await get(url, headers)).text(),
    size: async (url) => (await httpSource(url, headers)).size,
    bytes: async (url, { start, end }) => (await httpSource(url, headers)).read(start, end),
  };
}

/** Has the edge's own Ledger take the file in. */
export async function admitAtEdge(file: OnEdge): Promise<Admission> {
  try {
    const src = srcOf(file.url);
    const { unindexed } = await askEdge<{ unindexed?: string }>(file, 'index', { src });
    // The Ledger asks as nobody in particular, and this viewer may fare worse.
    const bypass = await bypassOf(file);
    if (bypass) return bypass;
    if (unindexed) return { indexing: { unindexed } };
    const index = await askEdge<MediaIndex>(file, 'index', { src, full: '1' });
    if (index.format !== 'hls' && index.format !== 'dash') return { indexing: { index } };
    const title = await loadTitle(file.url.href, titleSource(file));
    return {
      indexing: { index },
      segments: await sampleSegments(title, (url) => bypassOf({ ...file, url: new URL(url) })),
    };
  } catch (error) {
    if (error instanceof EdgeRefusal && error.declined) return error.declined;
    throw error;
  }
}

const quoted = (word: string) => (/^[\w/.:%-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);

function warmCommand(url: URL): string {
  const src = srcOf(url);
  const unsigned = src.startsWith(SIGNED_PREFIX) ? src.slice(src.indexOf('/', SIGNED_PREFIX.length)) : src;
  return `snapseek warm ${quoted(unsigned)} --target ${url.origin}`;
}

/** For a file that the edge has taken in. */
export const EDGE_CHECKS: Checks<OnEdge> = {
  async cache({ url, headers }) {
    const reply = await sample(url, { ...headers, ...TWO_BYTES });
    return ok(`Cache-Status is ${reply.headers.get('cache-status') ?? 'absent'}.`);
  },

  async 'kept-points'(file) {
    const { points } = await askEdge<SeekMap>(file, 'map', { src: srcOf(file.url) });
    if (points.length > 0) return ok(`Seeks can land on ${points.length} kept point(s).`);
    return withCommand(warn('Nothing of this video is kept yet.', 'Play it, or warm it:'), warmCommand(file.url));
  },
};
