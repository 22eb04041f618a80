import { parseRanges } from '../../common/byte-range.ts';
import { spread } from '../../common/digest.ts';
import { viewerOf } from '../../edge/demand.ts';
import type { TitleFile } from '../../edge/seams.ts';
import { ASSUMED_PACE, type KeptFile, MANIFEST_FORMAT, type Manifest } from '../../store/manifest.ts';
import type { OpenTitle } from '../records.ts';
import type { TitleVisit } from './isolate-titles.ts';

function firstByteOf({ request }: TitleVisit): number {
  const [range] = parseRanges(request.headers.get('range'));
  return range && 'first' in range ? range.first : 0;
}

/** Init segments and subtitles are often open to all, so the origin's yes for one of them proves nothing of a token. */
function isPlayedSegment({ files, title }: OpenTitle, key: string, offset: number): boolean {
  const place = files.find(key, offset);
  return place !== undefined && title.renditions[place.rendition]?.kind !== 'other';
}

/** One of a title's files as a manifest of its own, so that it is served like any other file. */
function manifestOf({ key: partOf, revision, packs }: Manifest, key: string, file: KeptFile): Manifest {
  return { format: MANIFEST_FORMAT, ...ASSUMED_PACE, guarded: false, ...file, key, revision, packs, partOf };
}

/** What the title's manifest lists of a file, if anything. */
function keptFile({ edge }: TitleVisit, title: Manifest, key: string): Manifest | undefined {
  const file = title.contents?.files[key];
  if (!file || edge.manifests.isRetired(file.version)) return undefined;
  return manifestOf(title, key, { ...file, headers: { ...title.contents?.headers, ...file.headers } });
}

/** A file that is not kept may have passed through this location, and its block then says what it is. */
async function nearFile(visit: TitleVisit, title: Manifest): Promise<Manifest | undefined> {
  const { edge, key } = visit;
  const version = `${title.version}.near-${spread(key, 2 ** 32)}`;
  const label = await edge.blocks.labelAt(visit, { key, version }, firstByteOf(visit));
  const guarded = title.title?.guardsSegments === true;
  return (
    label && manifestOf(title, key, { ...label.description, version, checkedAt: label.checkedAt, guarded, pieces: [] })
  );
}

export async function findTitleFile(visit: TitleVisit): Promise<TitleFile | undefined> {
  const { key, memory } = visit;
  const found = await memory.finder.holding(visit, key, [memory.watching.get(viewerOf(visit))?.title]);
  if (!found) return undefined;
  const { manifest: title, open, state } = found;
  // Format 1 gave each file a manifest of its own in KV.
  if (!title.contents) return undefined;
  if (title.key === key) return { manifest: title };
  if (open.title.keys.includes(key)) return { givenTo: 'viewer' };
  const manifest = keptFile(visit, title, key) ?? (await nearFile(visit, title));
  const isSegment = state.guardsSegments && isPlayedSegment(open, key, firstByteOf(visit));
  const wholeTitle = isSegment && visit.edge.settings.TOKEN_SCOPE === 'title' ? title.version : undefined;
  return { manifest, wholeTitle, givenTo: title.guarded ? undefined : 'anyone' };
}
