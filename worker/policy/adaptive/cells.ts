import { covers, type Extent, type Extents, intersect, subtract, union } from '../../common/extent.ts';
import { type Layout, lastAtMost } from '../../layout/layout.ts';
import { CellExtents } from './cell-extents.ts';

export interface Spacing {
  /** A point at every base segment, or only as many as leave no target out of the jump rule's reach. */
  readonly dense: boolean;
  readonly prefixSeconds: number;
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

/**
 * A video cut into cells, each from one landing point to the next. It follows from the layout and the spacing alone, so
 * it is never stored.
 */
export class Cells {
  readonly times: readonly number[];
  /** The prefixes that make the points kept ones. The first includes the opening, and no other shares its bytes. */
  readonly prefixes: CellExtents;
  /** In a dense cut, a further prefix halfway through each cell, which halves the drift there. */
  readonly midpoints: CellExtents;
  /** The rest of each cell. No byte of it is in a prefix of that cell or of the next. */
  readonly bodies: CellExtents;
  /** The first target that lands on each point, and at last the video's end. */
  readonly #catchments: number[];
  /** Every extent of every body, in file order. */
  readonly #inFile: Record<'starts' | 'ends' | 'cells', number[]>;

  constructor(layout: Layout, { dense, prefixSeconds, maxDrift }: Spacing) {
    const { duration } = layout.index;
    const times = dense
      ? layout.firstKeyframes.map((keyframe) => layout.keyframeTime(keyframe))
      : sparsePoints(layout, maxDrift);
    const first = union(layout.span(0, (times[0] as number) + prefixSeconds), layout.opening());
    const prefixes = times.map((time, at) => (at === 0 ? first : subtract(layout.span(time, prefixSeconds), first)));
    const rests = times.map((time, at) => {
      const whole = layout.span(time, (times[at + 1] ?? duration) - time);
      return subtract(subtract(subtract(whole, prefixes[at] as Extents), prefixes[at + 1] ?? []), first);
    });
    const midpoints = times.map((time, at) => {
      const middle = layout.keyframeTime(layout.keyframeAt((time + (times[at + 1] ?? duration)) / 2));
      // Where prefixes are long, a midpoint would cost much and shorten the drift little.
      const isApart = dense && middle > time + 2 * prefixSeconds;
      return isApart ? intersect(rests[at] as Extents, layout.span(middle, prefixSeconds)) : [];
    });
    const bodies = rests.map((rest, at) => subtract(rest, midpoints[at] as Extents));
    this.times = times;
    this.midpoints = new CellExtents(midpoints);
    this.prefixes = new CellExtents(prefixes);
    this.bodies = new CellExtents(bodies);
    this.#catchments = times.map((time, at) => (at === 0 ? 0 : time - (time - (times[at - 1] as number)) / 3));
    this.#catchments.push(duration);
    const inFile = bodies
      .flatMap((body, cell) => body.map(({ start, end }) => ({ start, end, cell })))
      .sort((a, b) => a.start - b.start);
    this.#inFile = {
      starts: inFile.map(({ start }) => start),
      ends: inFile.map(({ end }) => end),
      cells: inFile.map(({ cell }) => cell),
    };
  }

  /** The cell whose point a seek to `time` would land on. */
  catching(time: number): number {
    return Math.min(this.times.length - 1, lastAtMost(this.#catchments, time));
  }

  /** Seconds of the video from which a seek lands on the cell's point. */
  catchment(cell: number): number {
    return (this.#catchments[cell + 1] as number) - (this.#catchments[cell] as number);
  }

  /** Whether the points on both sides of `time` are kept. */
  flanked(kept: Extents, time: number): boolean {
    const at = lastAtMost(this.times, time);
    return (
      covers(kept, this.prefixes.of(at)) && (at + 1 === this.times.length || covers(kept, this.prefixes.of(at + 1)))
    );
  }

  /** Calls `visit` with the share of each cell's body that lies in `extent`. */
  overlaps({ start, end }: Extent, visit: (cell: number, share: number) => void): void {
    const { starts, ends, cells } = this.#inFile;
    for (let at = lastAtMost(ends, start); at < starts.length && (starts[at] as number) < end; at++) {
      const bytes = Math.min(end, ends[at] as number) - Math.max(start, starts[at] as number);
      const cell = cells[at] as number;
      if (bytes > 0) visit(cell, bytes / (this.bodies.bytes[cell] as number));
    }
  }
}

/** The last cut of each layout, for each of the two spacings. */
const recent = new WeakMap<Layout, { spacing: Spacing; cells: Cells }[]>();

export function cellsOf(layout: Layout, spacing: Spacing): Cells {
  const cuts = recent.get(layout) ?? [];
  const known = cuts[Number(spacing.dense)];
  if (known?.spacing.prefixSeconds === spacing.prefixSeconds && known.spacing.maxDrift === spacing.maxDrift) {
    return known.cells;
  }
  const cells = new Cells(layout, spacing);
  cuts[Number(spacing.dense)] = { spacing, cells };
  recent.set(layout, cuts);
  return cells;
}
