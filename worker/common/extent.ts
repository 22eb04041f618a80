/** A run of bytes. `start` is inclusive and `end` exclusive, unlike an HTTP range. */
export interface Extent {
  readonly start: number;
  readonly end: number;
}

/** Extents that are sorted, not empty and not touching. Every function here takes and gives this form. */
export type Extents = readonly Extent[];

/** Brings any list of extents into the form of {@link Extents}. */
export function merge(extents: readonly Extent[]): Extents {
  const merged: Extent[] = [];
  for (const { start, end } of extents.toSorted((a, b) => a.start - b.start)) {
    if (end <= start) continue;
    const last = merged.at(-1);
    if (!last || start > last.end) merged.push({ start, end });
    else if (end > last.end) merged[merged.length - 1] = { start: last.start, end };
  }
  return merged;
}

/** The position of the first extent that ends after `offset`, or the list's length. */
export function firstEndingAfter(extents: readonly Extent[], offset: number): number {
  let low = 0;
  let high = extents.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((extents[middle] as Extent).end > offset) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Bytes in either. Quickest when `added` is the shorter list. */
export function union(base: Extents, added: Extents): Extents {
  const result = base.slice();
  for (let { start, end } of added) {
    const first = firstEndingAfter(result, start - 1);
    let last = first;
    for (let next = result[last]; next && next.start <= end; next = result[++last]) {
      start = Math.min(start, next.start);
      end = Math.max(end, next.end);
    }
    result.splice(first, last - first, { start, end });
  }
  return result;
}

/** Bytes in `base` and not in `removed`. */
export function subtract(base: Extents, removed: Extents): Extents {
  const result: Extent[] = [];
  let at = firstEndingAfter(removed, base[0]?.start ?? 0);
  for (const extent of base) {
    let start = extent.start;
    for (let cut = removed[at]; cut && cut.start < extent.end; cut = removed[++at]) {
      if (cut.start > start) result.push({ start, end: cut.start });
      start = Math.max(start, cut.end);
      if (cut.end > extent.end) break;
    }
    if (start < extent.end) result.push(start === extent.start ? extent : { start, end: extent.end });
  }
  return result;
}

/** Bytes in both. Quickest when `window` is the shorter list. */
export function intersect(base: Extents, window: Extents): Extents {
  const result: Extent[] = [];
  for (const { start, end } of window) {
    let at = firstEndingAfter(base, start);
    for (let next = base[at]; next && next.start < end; next = base[++at]) {
      result.push({ start: Math.max(start, next.start), end: Math.min(end, next.end) });
    }
  }
  return result;
}

/** Whether every byte of `wanted` lies in `base`. */
export function covers(base: Extents, wanted: readonly Extent[]): boolean {
  return wanted.every(({ start, end }) => {
    const holder = base[firstEndingAfter(base, start)];
    return holder !== undefined && holder.start <= start && holder.end >= end;
  });
}

export function totalBytes(extents: readonly Extent[]): number {
  let total = 0;
  for (const { start, end } of extents) total += end - start;
  return total;
}
