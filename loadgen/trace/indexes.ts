import * as v from 'valibot';
import { indexFile } from '../../worker/media/index-file.ts';
import type { Indexing, MediaIndex } from '../../worker/media/media-index.ts';
import { httpSource } from './byte-sources.ts';

/** An edge answers only once it has indexed the file. */
const INDEX_TIMEOUT_MS = 60_000;

const column = v.pipe(v.array(v.number()), v.nonEmpty());
const FullIndex = v.object({
  format: v.picklist(['mp4', 'fmp4', 'webm', 'hls', 'dash']),
  duration: v.number(),
  size: v.number(),
  opening: v.array(v.object({ start: v.number(), end: v.number() })),
  times: column,
  offsets: column,
  lanes: v.pipe(v.array(v.object({ start: column, end: column, limit: v.number() })), v.nonEmpty()),
});

async function edgeIndex(url: URL, headers: Record<string, string>): Promise<MediaIndex | undefined> {
  const query = new URLSearchParams({ src: url.pathname + url.search, full: '1' });
  const signal = AbortSignal.timeout(INDEX_TIMEOUT_MS);
  const reply = await fetch(new URL(`/_/index?${query}`, url), { headers, signal, redirect: 'manual' });
  if (!reply.ok || !reply.headers.get('content-type')?.includes('json')) {
    await reply.body?.cancel();
    return undefined;
  }
  const parsed = v.safeParse(FullIndex, await reply.json().catch(() => undefined));
  return parsed.success ? parsed.output : undefined;
}

/**
 * The index of a video on any server: from `/_/index` where that is a Snapseek edge, or else from a few ranges of the
 * file. Throws if the file cannot be read.
 */
export async function indexOverHttp(url: string | URL, headers: Record<string, string> = {}): Promise<Indexing> {
  const index = await edgeIndex(new URL(url), headers);
  return index ? { index } : indexFile(await httpSource(url, headers));
}
