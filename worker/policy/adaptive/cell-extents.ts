import { type Extent, type Extents, firstEndingAfter, totalBytes } from '../../common/extent.ts';

/** One set of extents for each cell, as flat numbers: a review walks them all, and would wait on memory for objects. */
export class CellExtents {
  /** By cell. */
  readonly bytes: readonly number[];
  /** Each extent's start and then its end, cell after cell. */
  readonly #edges: number[] = [];
  /** Where each cell's edges begin, and at last where they all end. */
  readonly #firstEdge = [0];

  constructor(byCell: readonly Extents[]) {
    this.bytes = byCell.map(totalBytes);
    for (const extents of byCell) {
      for (const { start, end } of extents) this.#edges.push(start, end);
      this.#firstEdge.push(this.#edges.length);
    }
  }

  of(cell: number): Extents {
    const extents: Extent[] = [];
    for (let at = this.#firstEdge[cell] as number; at < (this.#firstEdge[cell + 1] as number); at += 2) {
      extents.push({ start: this.#edges[at] as number, end: this.#edges[at + 1] as number });
    }
    return extents;
  }

  /** Whether any byte of the cell's part is kept. */
  touch(kept: Extents, cell: number): boolean {
    for (let at = this.#firstEdge[cell] as number; at < (this.#firstEdge[cell + 1] as number); at += 2) {
      const next = firstEndingAfter(kept, this.#edges[at] as number);
      if (next < kept.length && (kept[next] as Extent).start < (this.#edges[at + 1] as number)) return true;
    }
    return false;
  }
}
