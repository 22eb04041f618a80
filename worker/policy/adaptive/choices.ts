import { covers, type Extent, type Extents, merge } from '../../common/extent.ts';
import type { CellExtents } from './cell-extents.ts';
import type { Cells } from './cells.ts';
import type { Worth } from './worth.ts';

/** Free room is given to bytes that should be read about once more, which repays their fill. */
const WORTH_FREE_ROOM = 0.9;
/** Parts this close in worth are dropped together, since each pack that loses a piece is written anew. */
const SAME_WORTH = 1.6;

/** The worth of the worst prefix or body of which any byte is kept. */
export function worstKept(kept: Extents, cells: Cells, { prefixes, midpoints, bodies }: Worth): number {
  let worst = prefixes[0] as number;
  for (let at = 0; at < prefixes.length; at++) {
    if ((bodies[at] as number) < worst && cells.bodies.touch(kept, at)) worst = bodies[at] as number;
    if ((midpoints[at] as number) < worst && cells.midpoints.touch(kept, at)) worst = midpoints[at] as number;
    if ((prefixes[at] as number) < worst && cells.prefixes.touch(kept, at)) worst = prefixes[at] as number;
  }
  return worst;
}

export interface Terms {
  /** A part worth more than this may displace others. */
  readonly bar: number;
  /** Bytes that may be taken without displacing anything. */
  readonly room: number;
  /** Whether every prefix is welcome to that room, or only the first and those that repay their fill. */
  readonly spread: boolean;
}

/** The missing parts that are worth a fill. Prefixes have the first claim on free room. */
export function toAdd(
  kept: Extents,
  cells: Cells,
  { prefixes, midpoints, bodies }: Worth,
  { bar, room, spread }: Terms,
): Extents {
  const added: Extent[] = [];
  function consider(extents: CellExtents, cell: number, worth: number, welcome: boolean): void {
    const bytes = extents.bytes[cell] as number;
    if (worth <= bar && (bytes > room || !(welcome || worth >= WORTH_FREE_ROOM))) return;
    const part = extents.of(cell);
    if (covers(kept, part)) return;
    added.push(...part);
    room -= bytes;
  }
  // In a full cache most parts fail on their worth alone.
  const least = room > 0 ? 0 : bar;
  for (let at = 0; at < prefixes.length; at++) {
    const worth = prefixes[at] as number;
    if (worth > least) consider(cells.prefixes, at, worth, spread || at === 0);
  }
  for (const [extents, worths] of [
    [cells.midpoints, midpoints],
    [cells.bodies, bodies],
  ] as const) {
    for (let at = 0; at < worths.length; at++) {
      const worth = worths[at] as number;
      if (worth > least) consider(extents, at, worth, false);
    }
  }
  return merge(added);
}

/** About `bytes` of the kept parts that are as poor as `worst`, last first. Never the first prefix. */
export function toDrop(
  kept: Extents,
  cells: Cells,
  { prefixes, midpoints, bodies }: Worth,
  worst: number,
  bytes: number,
): Extents {
  const dropped: Extent[] = [];
  let owed = bytes;
  function consider(extents: CellExtents, cell: number, worth: number): void {
    if (owed <= 0 || worth > worst * SAME_WORTH || !extents.touch(kept, cell)) return;
    dropped.push(...extents.of(cell));
    owed -= extents.bytes[cell] as number;
  }
  for (let at = prefixes.length - 1; at >= 0 && owed > 0; at--) {
    consider(cells.bodies, at, bodies[at] as number);
    consider(cells.midpoints, at, midpoints[at] as number);
    if (at > 0) consider(cells.prefixes, at, prefixes[at] as number);
  }
  return merge(dropped);
}

/** As much of `extents` as fits in `bytes`, from the front. */
export function firstBytes(extents: Extents, bytes: number): Extents {
  const first: Extent[] = [];
  let left = bytes;
  for (const { start, end } of extents) {
    if (left <= 0) break;
    first.push({ start, end: Math.min(end, start + left) });
    left -= end - start;
  }
  return first;
}
