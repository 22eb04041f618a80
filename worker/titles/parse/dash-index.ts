import type { Extent } from '../../common/extent.ts';
import { indexFile } from '../../media/index-file.ts';
import { readSidx } from '../../media/mp4/sidx.ts';
import type { Segment } from '../../media/title-index.ts';
import { Unindexable } from '../../media/unindexable.ts';
import type { Indexed } from './dash-segments.ts';
import { MAX_PLAYLIST_BYTES, quoted, type Tally } from './limits.ts';
import type { TitleSource } from './source.ts';
import { PlaylistError } from './title.ts';

type Part = Extent & { readonly time: number; readonly duration: number };

function flatSidx(bytes: Uint8Array, offset: number): readonly Part[] | undefined {
  try {
    const { references } = readSidx(bytes, offset);
    return references.some(({ nested }) => nested) ? undefined : references;
  } catch (error) {
    if (error instanceof Unindexable) return undefined;
    throw error;
  }
}

/** WebM Cues and nested `sidx` boxes need more of the file than the index range. */
async function fromContainer(url: string, source: TitleSource): Promise<Part[]> {
  const size = await source.size(url);
  const indexing = await indexFile({ size, read: (start, end) => source.bytes(url, { start, end }) });
  if ('unindexed' in indexing) throw new PlaylistError(`${quoted(url)} has no usable index. ${indexing.unindexed}`);
  const { times, offsets, duration, lanes } = indexing.index;
  const firsts = [...offsets.keys()].filter((at) => offsets[at] !== offsets[at - 1]);
  return firsts.map((at, position) => {
    const next = firsts[position + 1] ?? offsets.length;
    const time = times[at] as number;
    const end = offsets[next] ?? lanes[0]?.limit ?? size;
    return { start: offsets[at] as number, end, time, duration: (times[next] ?? duration) - time };
  });
}

/** The segments of a SegmentBase, which its file lists. */
export async function indexedSegments(
  { index, init, shift }: Indexed,
  source: TitleSource,
  tally: Tally,
): Promise<Segment[]> {
  const { url, range } = index;
  if (range.end - range.start > MAX_PLAYLIST_BYTES) throw new PlaylistError('An indexRange is larger than 4 MiB.');
  const parts = flatSidx(await source.bytes(url, range), range.start) ?? (await fromContainer(url, source));
  tally.segments(parts.length);
  return parts
    .filter(({ start, end }) => end > start)
    .map(({ start, end, time, duration }) => ({ url, range: { start, end }, time: time + shift, duration, init }));
}
