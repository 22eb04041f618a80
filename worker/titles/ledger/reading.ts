import type { Calls } from '../../common/calls.ts';
import type { LeftOut, Rendition, Resource, Segment, Title } from '../../media/title-index.ts';
import { checkVersion } from '../../origin/check.ts';
import { loadTitle } from '../parse/load-title.ts';
import { readEach } from '../parse/source.ts';
import { PlaylistError } from '../parse/title.ts';
import { type ReadingServices, type Seen, TitleReader } from './title-reader.ts';

/** Probes spent on learning a title's true bitrates, shared among its renditions. */
const SAMPLES = 24;
const MOST_SAMPLES_A_RENDITION = 3;

export interface ReadTitle {
  /** With every URL as a cache key. */
  readonly title: Title;
  /** The files that it was read from, by key. */
  readonly listings: ReadonlyMap<string, Seen>;
  /** The segments and init segments that are named with a token: each one's path, by key. */
  readonly sources: ReadonlyMap<string, string>;
  readonly guardsSegments: boolean;
  /** Whether the origin gave every file that was tried. */
  readonly isWhole: boolean;
}

/** A query may hold a token. */
const named = ({ path, reason }: LeftOut): LeftOut => ({
  path: path.replace(/\?[^#]*/, ''),
  reason: reason.replace(/\?[^\s"]*/g, ''),
});

function withoutTokens(title: Title, keyOf: (url: string) => string): Pick<ReadTitle, 'title' | 'sources'> {
  const sources = new Map<string, string>();
  const keyed = <Part extends Resource>(part: Part): Part => {
    const key = keyOf(part.url);
    if (key !== part.url) sources.set(key, part.url);
    return key === part.url ? part : { ...part, url: key };
  };
  const inits = new Map<Resource, Resource>();
  const keyedSegment = (segment: Segment): Segment => {
    const { init } = segment;
    if (init && !inits.has(init)) inits.set(init, keyed(init));
    return { ...keyed(segment), init: init && inits.get(init) };
  };
  const idOf = (id: string) => (title.format === 'hls' ? keyOf(id) : id);
  const renditions = title.renditions
    // One playlist may be listed twice, with a token for each time.
    .filter(({ id }, at, all) => all.findIndex((other) => idOf(other.id) === idOf(id)) === at)
    .map(({ id, audio, listings, segments, ...rest }) => ({
      ...rest,
      id: idOf(id),
      audio: audio.map(idOf),
      listings: listings.map((listing) => ({ ...listing, url: keyOf(listing.url) })),
      segments: segments.map(keyedSegment),
    }));
  const leftOut = title.leftOut && { leftOut: title.leftOut.map(named) };
  return { title: { ...title, url: keyOf(title.url), keys: title.keys.map(keyOf), renditions, ...leftOut }, sources };
}

/** A file's size; or why it cannot be cached; or NaN if the origin does not say just now. */
function sample(reader: TitleReader, { url }: Resource): Promise<number | LeftOut> {
  return reader.describe(url).then(
    ({ description }) => description.size,
    (error) => (error instanceof PlaylistError ? { path: url, reason: error.message } : Number.NaN),
  );
}

/** Tries a few of a rendition's files. Declared bitrates are peaks, or missing, so those that answer are measured. */
async function tried(rendition: Rendition, count: number, reader: TitleReader) {
  const { kind, segments } = rendition;
  const first = segments[0] as Segment;
  if (kind === 'other') return { rendition };
  const places = Array.from({ length: first.range ? 1 : count }, (_, at) => (at + 0.5) / (first.range ? 1 : count));
  const picked = [...new Set(places.map((place) => segments[Math.floor(place * segments.length)] as Segment))];
  const init = first.init && first.init.url !== first.url ? sample(reader, first.init) : 0;
  const [ofInit, ...sizes] = await Promise.all([init, ...picked.map((segment) => sample(reader, segment))]);
  if (typeof ofInit === 'object') return { rendition, fault: ofInit };
  if (sizes.every((size) => typeof size === 'object')) {
    const ofFirst = await sample(reader, first);
    return typeof ofFirst === 'object' ? { rendition, fault: ofFirst } : { rendition };
  }
  const measured = picked.flatMap(({ duration }, at) =>
    Number.isFinite(sizes[at]) ? { duration, size: sizes[at] } : [],
  );
  const bytes = measured.reduce((sum, { size }) => sum + Number(size), 0);
  const seconds = measured.reduce((sum, { duration }) => sum + duration, 0);
  const bandwidth = (!first.range && Math.ceil((8 * bytes) / seconds)) || rendition.bandwidth;
  return { rendition: { ...rendition, bandwidth } };
}

/** A rendition whose files are refused would leave no point whole. If that is so of all, there is nothing to save. */
function withoutRefused(title: Title, results: readonly { rendition: Rendition; fault?: LeftOut }[]): Title {
  const sound = results.flatMap(({ rendition, fault }) => (fault ? [] : rendition));
  if (sound.every(({ kind }) => kind === 'other')) return title;
  const ids = new Set(sound.map(({ id }) => id));
  const leftOut = [...(title.leftOut ?? []), ...results.flatMap(({ fault }) => fault ?? [])];
  const renditions = sound.map((rendition) => ({ ...rendition, audio: rendition.audio.filter((id) => ids.has(id)) }));
  return { ...title, renditions, ...(leftOut.length > 0 && { leftOut }) };
}

function load(reader: TitleReader, source: string): Promise<Title> {
  return loadTitle(source, reader).catch((error) => {
    throw reader.setback ?? error;
  });
}

/** Reads a title from the origin by one path. Throws a PlaylistError if it cannot be cached, or an OriginError. */
export async function readTitleAt(services: ReadingServices, calls: Calls, source: string): Promise<ReadTitle> {
  const reader = new TitleReader(services, calls, source);
  const listed = await load(reader, source);
  const count = Math.max(1, Math.min(MOST_SAMPLES_A_RENDITION, Math.floor(SAMPLES / listed.renditions.length)));
  const results = await readEach(listed.renditions, (rendition) => tried(rendition, count, reader));
  const { title, sources } = withoutTokens(withoutRefused(listed, results), reader.keyOf);
  const used = new Set([title.url, ...title.renditions.flatMap(({ listings }) => listings.map(({ url }) => url))]);
  return {
    title,
    listings: new Map([...reader.listings].filter(([key]) => used.has(key))),
    sources,
    guardsSegments: sources.size > 0 || reader.addsToken.media,
    isWhole: !listed.leftOut && results.every(({ fault }) => !fault),
  };
}

/** Only the paths of a title's segments, as `ReadTitle.sources` has them. */
export async function readSources(services: ReadingServices, calls: Calls, source: string) {
  const reader = new TitleReader(services, calls, source);
  return withoutTokens(await load(reader, source), reader.keyOf).sources;
}

/** The same as `readTitleAt`, but it does without the token if it can: a made-up one must not make a title private. */
export async function readTitle(services: ReadingServices, calls: Calls, key: string, source: string) {
  if (source === key) return readTitleAt(services, calls, key);
  const open = await readTitleAt(services, calls, key).catch(() => undefined);
  const own = open?.isWhole && open.listings.get(key)?.description;
  const isSame = own && (await checkVersion(services.origin.task(calls, source), own)).verdict === 'same';
  return open && isSame ? open : readTitleAt(services, calls, source);
}
