import type { ErrorBody } from '../../worker/common/admin-api.ts';
import type { SeekMap } from '../../worker/layout/jump.ts';
import type { Indexing, MediaIndex } from '../../worker/media/media-index.ts';
import { type Checks, fail, ok, type Verdict, warn } from './finding.ts';
import { type Probe, TIMEOUT_MS } from './probe.ts';

async function askEdge<Body>({ url, headers }: Probe, route: string, query: Record<string, string> = {}) {
  const target = new URL(`/_/${route}?${new URLSearchParams(query)}`, url);
  const reply = await fetch(target, { headers, redirect: 'manual', signal: AbortSignal.timeout(TIMEOUT_MS) });
  const body: (Body & Partial<ErrorBody>) | undefined = await reply.json().catch(() => undefined);
  if (reply.ok && body) return body;
  throw new Error(body?.error ?? `/_/${route} answered ${reply.status}`);
}

const srcOf = ({ url }: Probe) => url.pathname + url.search;

/** Says how the edge is; nothing if the server is not one. */
export async function checkHealth(probe: Probe): Promise<Verdict | undefined> {
  const named = /\bSnapseek;/.test(probe.first.headers.get('cache-status') ?? '');
  try {
    const { service } = await askEdge<{ service?: string }>(probe, 'health');
    return named || service === 'snapseek' ? ok('The edge is running and its settings are valid.') : undefined;
  } catch (error) {
    return named ? fail((error as Error).message, "Check the Worker's settings, routes and logs.") : undefined;
  }
}

export async function indexAtEdge(probe: Probe): Promise<Indexing> {
  const index = await askEdge<MediaIndex & { unindexed?: string }>(probe, 'index', { src: srcOf(probe), full: '1' });
  return index.unindexed ? { unindexed: index.unindexed } : { index };
}

export const EDGE_CHECKS: Checks<Probe> = {
  async cache({ ask }) {
    const status = (await ask({ range: 'bytes=0-1' })).headers.get('cache-status') ?? 'absent';
    const found = `Cache-Status is ${status}.`;
    if (status.includes('fwd=bypass')) return fail(found, 'Run doctor on the same file at the origin.');
    return ok(found);
  },

  async 'kept-points'(probe) {
    const { points } = await askEdge<SeekMap>(probe, 'map', { src: srcOf(probe) });
    if (points.length > 0) return ok(`Seeks can land on ${points.length} kept point(s).`);
    return warn('Nothing of this video is kept yet.', 'Play it, or run snapseek warm. A new map may take a minute.');
  },
};
