import { cacheKey } from '../../common/cache-key.ts';
import type { Calls } from '../../common/calls.ts';
import { gather } from '../../common/chunks.ts';
import type { Rendition, Title } from '../../media/title-index.ts';
import type { Description } from '../../origin/description.ts';
import { OriginError } from '../../origin/origin.ts';
import type { OriginClient } from '../../origin/pool.ts';
import { FIRST_BYTE, type FoundFile, probe, release } from '../../origin/probe.ts';
import { readExtent } from '../../origin/reader.ts';
import type { Settings } from '../../settings.ts';
import { EdgePaths, isEdgePath } from '../parse/edge-paths.ts';
import { MAX_PLAYLIST_BYTES, quoted, TOO_LARGE } from '../parse/limits.ts';
import { loadTitle } from '../parse/load-title.ts';
import { readEach, type TitleSource } from '../parse/source.ts';
import { PlaylistError, PlaylistMoved } from '../parse/title.ts';
import { hasMovedAway, movedTo } from '../redirects.ts';

/** Probes spent on learning a title's true bitrates, shared among its renditions. */
const SAMPLES = 24;
const MOST_SAMPLES_A_RENDITION = 3;

/** A file as the origin described it at one moment. */
export interface Seen {
  readonly description: Description;
  readonly checkedAt: number;
}

export const edgePathsOf = ({ ORIGINS, MANIFEST_HOSTS }: Settings) => new EdgePaths([...ORIGINS, ...MANIFEST_HOSTS]);

/** One of a title's files, ready to be read. Throws a PlaylistError if it cannot be cached, or an OriginError. */
async function openFile(origin: OriginClient, calls: Calls, source: string, range = FIRST_BYTE): Promise<FoundFile> {
  const answer = await probe(origin.task(calls, source), range);
  if ('description' in answer && answer.body && !answer.unshareable) return answer;
  release(answer);
  const name = quoted(source.split('?')[0] ?? '');
  if ('description' in answer)
    throw new PlaylistError(`${name} cannot be cached: ${answer.unshareable ?? 'empty-file'}.`);
  const { status } = answer.response;
  if (status >= 500 || status === 429) throw new OriginError('origin-status', `The origin answered ${status}.`, status);
  throw new PlaylistError(`${name} cannot be cached: ${status === 200 ? answer.cause : `status ${status}`}.`);
}

export async function describeFile(origin: OriginClient, calls: Calls, key: string): Promise<Seen> {
  const checkedAt = Date.now();
  const found = await openFile(origin, calls, key);
  release(found);
  return { description: found.description, checkedAt };
}

/** Declared bitrates are peaks, or missing, so a few segments are measured. */
async function measured(
  rendition: Rendition,
  samples: number,
  sizeOf: (url: string) => Promise<number>,
): Promise<Rendition> {
  const { kind, segments } = rendition;
  if (kind === 'other' || segments[0]?.range) return rendition;
  const places = new Set(
    Array.from({ length: samples }, (_, at) => Math.floor(((at + 0.5) * segments.length) / samples)),
  );
  const picked = segments.filter((_, at) => places.has(at));
  const sizes = await Promise.all(picked.map(({ url }) => sizeOf(url).catch(() => Number.NaN)));
  const seconds = picked.reduce((sum, { duration }) => sum + duration, 0);
  return {
    ...rendition,
    bandwidth: Math.ceil((8 * sizes.reduce((sum, size) => sum + size, 0)) / seconds) || rendition.bandwidth,
  };
}

/** Reads a title from the origin, with every URL as a cache key. `listings` are the files that it was read from. */
export async function readTitle(
  { origin, settings }: { readonly origin: OriginClient; readonly settings: Settings },
  calls: Calls,
  key: string,
  source: string,
): Promise<{ title: Title; listings: Map<string, Seen> }> {
  const paths = edgePathsOf(settings);
  const listings = new Map<string, Seen>();
  const identify = async (url: string) => {
    const seen = listings.get(url) ?? (await describeFile(origin, calls, url));
    listings.set(url, seen);
    return seen.description;
  };
  const reader: TitleSource = {
    allows: (url) => isEdgePath(url) && !url.startsWith('/_/'),
    resolve: (uri, base) => cacheKey(paths.resolve(uri, base), [...settings.IGNORE_QUERY, ...settings.STRIP_QUERY]),
    size: async (url) => (await identify(url)).size,
    async bytes(url, range) {
      const file = await identify(url);
      if (range.end > file.size) throw new PlaylistError(`An indexRange lies past the end of ${quoted(url)}.`);
      origin.traffic.fillBytes += range.end - range.start;
      return readExtent(origin.task(calls, url), file, range);
    },
    async text(url) {
      const checkedAt = Date.now();
      const found = await openFile(origin, calls, url === key ? source : url, { first: 0 });
      const { description, body } = found;
      try {
        if (movedTo(paths, url, found.url)) throw new PlaylistError(`${quoted(url)} redirects to another folder.`);
        if (!body || description.size > MAX_PLAYLIST_BYTES) throw new PlaylistError(TOO_LARGE);
        listings.set(url, { description, checkedAt });
        origin.traffic.fillBytes += description.size;
        const bytes = await gather(body.chunks, description.size);
        if (!(await hasMovedAway(origin.task(calls, url), paths, found.url, bytes)))
          return new TextDecoder().decode(bytes);
        throw new PlaylistMoved(`${quoted(url)} redirects to ${new URL(found.url).host}.`);
      } finally {
        release(found);
      }
    },
  };
  const title = await loadTitle(key, reader);
  const samples = Math.min(MOST_SAMPLES_A_RENDITION, Math.floor(SAMPLES / title.renditions.length));
  const sizeOf = async (url: string) => (await describeFile(origin, calls, url)).description.size;
  const renditions = await readEach(title.renditions, (rendition) => measured(rendition, samples, sizeOf));
  return { title: { ...title, renditions }, listings };
}
