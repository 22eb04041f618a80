import { covers, type Extent, type Extents, firstEndingAfter, merge } from '../../common/extent.ts';
import type { Cell, Cells } from './cells.ts';
import type { Worth } from './worth.ts';

/** Free room is given to bytes that should be read about once more, which repays their fill. */
const WORTH_FREE_ROOM = 0.9;
/** Parts this close in worth are dropped together, which saves rows. */
const SAME_WORTH = 1.2;

function touches(kept: Extents, part: Extents): boolean {
  for (const { start, end } of part) if ((kept[firstEndingAfter(kept, start)]?.start ?? end) < end) return true;
  return false;
}

/** The worth of the worst head or body of which any byte is kept. */
export function worstKept(kept: Extents, cells: Cells, { heads, bodies }: Worth): number {
  let worst = heads[0] as number;
  for (let at = 0; at < heads.length; at++) {
    const cell = cells.all[at] as Cell;
    if ((bodies[at] as number) < worst && touches(kept, cell.body)) worst = bodies[at] as number;
    if ((heads[at] as number) < worst && touches(kept, cell.head)) worst = heads[at] as number;
  }
  return worst;
}

export interface Terms {
  /** A part worth more than this may displace others. */
  readonly bar: number;
  /** Bytes that may be taken without displacing anything. */
  readonly room: number;
  /** Whether every head is welcome to that room, or only the first and those that repay their fill. */
  readonly spread: boolean;
}

/** The missing parts that are worth a fill. Heads have the first claim on free room. */
export function toAdd(kept: Extents, cells: Cells, { heads, bodies }: Worth, { bar, room, spread }: Terms): Extents {
  const added: Extent[] = [];
  const deserves = (bytes: number, worth: number, welcome: boolean) =>
    worth > bar || (bytes <= room && (welcome || worth >= WORTH_FREE_ROOM));
  function add(part: Extents, bytes: number): void {
    if (covers(kept, part)) return;
    added.push(...part);
    room -= bytes;
  }
  // In a full cache most parts fail on their worth alone.
  const least = room > 0 ? 0 : bar;
  for (let at = 0; at < heads.length; at++) {
    const worth = heads[at] as number;
    const cell = cells.all[at] as Cell;
    if (worth > least && deserves(cell.headBytes, worth, spread || at === 0)) add(cell.head, cell.headBytes);
  }
  for (let at = 0; at < bodies.length; at++) {
    const worth = bodies[at] as number;
    const cell = cells.all[at] as Cell;
    if (worth > least && deserves(cell.bodyBytes, worth, false)) add(cell.body, cell.bodyBytes);
  }
  return merge(added);
}

/** About `bytes` of the kept parts that are as poor as `worst`, last first. Never the first head. */
export function toDrop(kept: Extents, cells: Cells, { heads, bodies }: Worth, worst: number, bytes: number): Extents {
  const dropped: Extent[] = [];
  let owed = bytes;
  function consider(part: Extents, size: number, worth: number): void {
    if (owed <= 0 || worth > worst * SAME_WORTH || !touches(kept, part)) return;
    dropped.push(...part);
    owed -= size;
  }
  for (let at = cells.all.length - 1; at >= 0; at--) {
    const { head, headBytes, body, bodyBytes } = cells.all[at] as Cell;
    consider(body, bodyBytes, bodies[at] as number);
    if (at > 0) consider(head, headBytes, heads[at] as number);
  }
  return merge(dropped);
}
