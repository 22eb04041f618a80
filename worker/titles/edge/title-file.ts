import { parseRanges } from '../../common/byte-range.ts';
import { spread } from '../../common/digest.ts';
import { viewerOf } from '../../edge/demand.ts';
import type { TitleFile } from '../../edge/seams.ts';
import { ASSUMED_PACE, type KeptFile, MANIFEST_FORMAT, type Manifest } from '../../store/manifest.ts';
import type { TitleVisit } from './isolate-titles.ts';

/** One of a title's files as a manifest of its own, so that it is served like any other file. */
function manifestOf({ key: partOf, revision, packs }: Manifest, key: string, file: KeptFile): Manifest {
  return { format: MANIFEST_FORMAT, ...ASSUMED_PACE, ...file, key, revision, packs, partOf, guarded: false };
}

/** What the title's manifest lists of a file, if anything. */
function keptFile({ edge }: TitleVisit, title: Manifest, key: string): Manifest | undefined {
  const file = title.contents?.files[key];
  if (!file || edge.manifests.isRetired(file.version)) return undefined;
  return manifestOf(title, key, { ...file, headers: { ...title.contents?.headers, ...file.headers } });
}

/** A file that is not kept may have passed through this location, and its block then says what it is. */
async function nearFile(visit: TitleVisit, title: Manifest): Promise<Manifest | undefined> {
  const { edge, key, request } = visit;
  const [range] = parseRanges(request.headers.get('range'));
  const version = `${title.version}.near-${spread(key, 2 ** 32)}`;
  const label = await edge.blocks.labelAt(visit, { key, version }, range && 'first' in range ? range.first : 0);
  return label && manifestOf(title, key, { ...label.description, version, checkedAt: label.checkedAt, pieces: [] });
}

export async function findTitleFile(visit: TitleVisit): Promise<TitleFile | undefined> {
  const { key, memory } = visit;
  const found = await memory.finder.holding(visit, key, [memory.watching.get(viewerOf(visit))?.title]);
  const title = found?.manifest;
  // Format 1 gave each file a manifest of its own in KV.
  if (!title?.contents) return undefined;
  if (title.key === key) return { manifest: title };
  if (found?.open.title.keys.includes(key)) return { givenTo: 'viewer' };
  const manifest = keptFile(visit, title, key) ?? (await nearFile(visit, title));
  return { manifest, givenTo: title.guarded ? undefined : 'anyone' };
}
