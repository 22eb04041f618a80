import {
  covers,
  type Extent,
  type Extents,
  firstEndingAfter,
  subtract,
  totalBytes,
  union,
} from '../../common/extent.ts';
import { type Layout, lastAtMost } from '../../layout/layout.ts';

/** The stretch of a video from one landing point to the next. */
export interface Cell {
  /** The prefix that makes the point a kept one. The first cell's includes the opening, and no other shares its bytes. */
  readonly head: Extents;
  readonly headBytes: number;
  /** The rest. No byte of it is in this cell's head or the next one's. */
  readonly body: Extents;
  readonly bodyBytes: number;
  /** Seconds of the video from which a seek lands here. */
  readonly catchment: number;
}

export interface Spacing {
  /** A point at every base segment, or only as many as leave no target out of the jump rule's reach. */
  readonly dense: boolean;
  readonly headSeconds: number;
  readonly maxDrift: number;
}

/** The jump rule reaches a base segment back and half of one forward, so points may lie that far apart. */
function reach(layout: Layout, time: number, maxDrift: number): { back: number; forward: number } {
  const segment = layout.segmentAt(time);
  const length = layout.segmentTime(segment + 1) - layout.segmentTime(segment);
  return { back: Math.min(length, maxDrift), forward: Math.min(length / 2, maxDrift) };
}

function sparsePoints(layout: Layout, maxDrift: number): number[] {
  const { times, duration } = layout.index;
  const points = [];
  for (let keyframe = 0; keyframe < times.length; ) {
    const time = layout.keyframeTime(keyframe++);
    points.push(time);
    const covered = time + reach(layout, time, maxDrift).back;
    if (covered >= duration - 1) break;
    let farthest = layout.keyframeAt(covered + maxDrift);
    const leavesGap = (at: number) => at - reach(layout, at, maxDrift).forward > covered + 1e-3;
    while (farthest > keyframe && leavesGap(layout.keyframeTime(farthest))) farthest--;
    keyframe = Math.max(keyframe, farthest);
  }
  return points;
}

/** A video cut into cells. It follows from the layout and the spacing alone, so it is never stored. */
export class Cells {
  readonly times: readonly number[];
  readonly all: readonly Cell[];
  /** The first target that lands on each point. */
  readonly #catchments: number[];
  /** Every body, in file order. */
  readonly #bodies: (Extent & { cell: number })[];

  constructor(layout: Layout, { dense, headSeconds, maxDrift }: Spacing) {
    const { duration } = layout.index;
    const times = dense
      ? layout.firstKeyframes.map((keyframe) => layout.keyframeTime(keyframe))
      : sparsePoints(layout, maxDrift);
    const first = union(layout.span(0, (times[0] as number) + headSeconds), layout.opening());
    const heads = times.map((time, at) => (at === 0 ? first : subtract(layout.span(time, headSeconds), first)));
    this.times = times;
    this.#catchments = times.map((time, at) => (at === 0 ? 0 : time - (time - (times[at - 1] as number)) / 3));
    this.all = times.map((time, at) => {
      const head = heads[at] as Extents;
      const whole = layout.span(time, (times[at + 1] ?? duration) - time);
      const body = subtract(subtract(subtract(whole, head), heads[at + 1] ?? []), first);
      const catchment = (this.#catchments[at + 1] ?? duration) - (this.#catchments[at] as number);
      return { head, headBytes: totalBytes(head), body, bodyBytes: totalBytes(body), catchment };
    });
    this.#bodies = this.all
      .flatMap(({ body }, cell) => body.map(({ start, end }) => ({ start, end, cell })))
      .sort((a, b) => a.start - b.start);
  }

  /** The cell whose point a seek to `time` would land on. */
  catching(time: number): number {
    return lastAtMost(this.#catchments, time);
  }

  /** Whether the points on both sides of `time` are kept. */
  flanked(kept: Extents, time: number): boolean {
    const at = lastAtMost(this.times, time);
    return this.all.slice(at, at + 2).every(({ head }) => covers(kept, head));
  }

  /** Calls `visit` with the share of each cell's body that lies in `extent`. */
  overlaps({ start, end }: Extent, visit: (cell: number, share: number) => void): void {
    let at = firstEndingAfter(this.#bodies, start);
    for (let body = this.#bodies[at]; body && body.start < end; body = this.#bodies[++at]) {
      const bytes = Math.min(end, body.end) - Math.max(start, body.start);
      if (bytes > 0) visit(body.cell, bytes / (this.all[body.cell] as Cell).bodyBytes);
    }
  }
}

/** The last cut of each layout, for each of the two spacings. */
const recent = new WeakMap<Layout, { spacing: Spacing; cells: Cells }[]>();

export function cellsOf(layout: Layout, spacing: Spacing): Cells {
  const cuts = recent.get(layout) ?? [];
  const known = cuts[Number(spacing.dense)];
  if (known?.spacing.headSeconds === spacing.headSeconds && known.spacing.maxDrift === spacing.maxDrift) {
    return known.cells;
  }
  const cells = new Cells(layout, spacing);
  cuts[Number(spacing.dense)] = { spacing, cells };
  recent.set(layout, cuts);
  return cells;
}
