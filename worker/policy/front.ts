import { covers, type Extents, intersect, merge, subtract, totalBytes, union } from '../common/extent.ts';
import type { Layout } from '../layout/layout.ts';
import type { Video } from './policy.ts';

/** How far a video is kept from its front, in base segments. */
export interface Front {
  /** Every segment before this one has its share kept. */
  grown: number;
  /** Nothing is kept from this segment on. It lies past `grown` where another policy's bytes were adopted. */
  reach: number;
}

/** The first base segment is kept whole, and of each later one a prefix. */
function shareOf(layout: Layout, segment: number, percent: number): Extents {
  return segment === 0 ? layout.segments(0) : layout.prefix(segment, percent);
}

/** The video's bytes with the shares of all segments before `end`. Moves `front` to match. */
export function growFront({ layout, kept }: Video, front: Front, end: number, percent: number): Extents {
  const added = [];
  for (; front.grown < Math.min(end, layout.segmentCount); front.grown++) {
    added.push(...shareOf(layout, front.grown, percent));
  }
  front.reach = Math.max(front.reach, front.grown);
  return added.length > 0 ? union(kept, merge(added)) : kept;
}

/** `kept` without the segments from `first` on. Moves `front` to match. */
export function cutFront(layout: Layout, kept: Extents, front: Front, first: number, percent: number): Extents {
  front.reach = first;
  front.grown = Math.min(front.grown, first);
  if (first === 0) return [];
  // Neighbouring segments can share a block, and the opening may lie anywhere.
  const spared = union(layout.opening(), shareOf(layout, first - 1, percent));
  return subtract(kept, subtract(layout.segments(first, layout.segmentCount), spared));
}

/** The front of a video whose bytes were chosen by another policy. */
export function frontOf({ layout, kept }: Video, percent: number): Front {
  let grown = 0;
  while (grown < layout.segmentCount && covers(kept, shareOf(layout, grown, percent))) grown++;
  const body = subtract(kept, layout.opening());
  let reach = layout.segmentCount;
  while (reach > Math.max(1, grown) && totalBytes(intersect(body, layout.segments(reach - 1))) === 0) reach--;
  return { grown, reach };
}
