import type { Extent } from './extent.ts';

/** One range of a `Range` header: from `first` to `last` inclusive (or to the end), or the last `suffix` bytes. */
export type ByteRange = { readonly first: number; readonly last?: number } | { readonly suffix: number };

/** More ranges than this in one header are ignored, as RFC 9110 allows. */
const MAX_RANGES = 16;

const toOffset = (digits: string) => Math.min(Number(digits), Number.MAX_SAFE_INTEGER);

/** The ranges asked for; none where the header is absent, malformed or in another unit, and so to be ignored. */
export function parseRanges(header: string | null): ByteRange[] {
  const list = header && /^bytes=(.*)$/i.exec(header.trim())?.[1];
  const ranges: ByteRange[] = [];
  for (const item of list ? list.split(',') : []) {
    if (item.trim() === '') continue;
    const [, first, last] = /^(\d*)-(\d*)$/.exec(item.trim()) ?? [];
    if (first && last && toOffset(last) >= toOffset(first))
      ranges.push({ first: toOffset(first), last: toOffset(last) });
    else if (first && !last) ranges.push({ first: toOffset(first) });
    else if (!first && last) ranges.push({ suffix: toOffset(last) });
    else return [];
  }
  return ranges.length > MAX_RANGES ? [] : ranges;
}

export function formatRange(range: ByteRange): string {
  return 'suffix' in range ? `bytes=-${range.suffix}` : `bytes=${range.first}-${range.last ?? ''}`;
}

/** The bytes that a range names in a file of `size`; undefined if it names none. */
export function resolveRange(range: ByteRange, size: number): Extent | undefined {
  const start = 'suffix' in range ? Math.max(0, size - range.suffix) : range.first;
  const end = 'suffix' in range ? size : Math.min(size, (range.last ?? size) + 1);
  return start < end ? { start, end } : undefined;
}

export function contentRange({ start, end }: Extent, size: number): string {
  return `bytes ${start}-${end - 1}/${size}`;
}
