import type { Extent } from '../../common/extent.ts';
import type { Segment } from '../../media/title-index.ts';
import type { Resolve } from './title.ts';

/** How a title's playlists are fetched. Only URLs that pass `allows` are ever asked for. */
export interface TitleSource {
  text(url: string): Promise<string>;
  bytes(url: string, range: Extent): Promise<Uint8Array>;
  size(url: string): Promise<number>;
  /** Playlists and segments at any other URL are left out of the title. */
  allows(url: string): boolean;
  /** Standard URL resolution if not given. */
  readonly resolve?: Resolve;
}

/** Few enough to hold their texts in memory together. */
const READS_AT_ONCE = 4;

export async function readEach<Item, Result>(
  items: readonly Item[],
  read: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let at = 0; at < items.length; at += READS_AT_ONCE) {
    results.push(...(await Promise.all(items.slice(at, at + READS_AT_ONCE).map(read))));
  }
  return results;
}

export const reachable = (segments: readonly Segment[], source: TitleSource) =>
  segments.filter(({ url, init }) => source.allows(url) && (!init || source.allows(init.url)));
