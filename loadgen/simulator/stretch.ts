import { type Extent, type Extents, totalBytes } from '../../worker/common/extent.ts';
import type { Layout } from '../../worker/layout/layout.ts';
import { NEVER } from './agenda.ts';
import type { Edge, Opened } from './edge.ts';
import { uncached } from './reply.ts';
import { REPORT_BYTES } from './worker-constants.ts';
import type { World } from './world.ts';

/** Players of a single file begin with a short request, or with one that they give up at once. */
const REQUESTS_TO_BEGIN = 2;

export function offsetAt({ index: { size, duration, offsets } }: Layout, time: number): number {
  const opening = offsets[0] as number;
  return opening + Math.round(Math.min(1, time / duration) * (size - opening));
}

/** What a viewer reads from one landing until it leaves for another. */
export class Stretch {
  readonly opened: Opened;
  /** Until playback can begin. */
  readonly wait: number;
  readonly #world: World;
  readonly #edge: Edge;
  readonly #openedAt: number;
  readonly #landing: number;
  readonly #requestSize: number;
  /** The furthest that the playhead has been, in seconds. */
  #furthest: number;
  /** The offset up to which bytes have been received and counted. */
  #counted: number;
  /** What R2 had when the bytes from there on were asked for. */
  #kept: Extents;

  constructor(world: World, edge: Edge, landing: number, needed: Extent) {
    this.opened = edge.open(needed);
    this.wait = this.opened.reply.arrival(needed.end);
    this.#world = world;
    this.#edge = edge;
    this.#openedAt = world.now;
    this.#landing = landing;
    this.#furthest = landing;
    this.#counted = needed.start;
    this.#kept = edge.kept;
    const { titleSegment, requestSize } = world.conditions;
    this.#requestSize = titleSegment ? Math.ceil(titleSegment * edge.layout.byteRate) : requestSize;
    world.tally.mediaRequests += titleSegment ? 1 : REQUESTS_TO_BEGIN;
  }

  hasBuffered(target: number, playhead: number): boolean {
    const { start, end } = this.#edge.layout.needed(target)[0] as Extent;
    return start >= this.opened.reply.start && end <= this.#received(playhead);
  }

  /** In how long the edge will next have something to report. */
  untilReport(playhead: number, isPlaying: boolean): number {
    const { now } = this.#world;
    const { byteRate, index } = this.#edge.layout;
    const next = this.#counted + Math.min(REPORT_BYTES, this.#requestSize);
    const short = next - this.#wanted(playhead);
    if (next > index.size || (short > 0 && !isPlaying)) return NEVER;
    // A millisecond more keeps rounding from asking for the same moment again.
    return Math.max(0, short / byteRate, this.#openedAt + this.opened.reply.arrival(next) - now) + 0.001;
  }

  /** Counts what has arrived since the last call, and gives it. */
  advance(playhead: number): Extent | undefined {
    const { tally } = this.#world;
    const extent = { start: this.#counted, end: this.#received(playhead) };
    this.#furthest = Math.max(this.#furthest, playhead);
    if (extent.end <= extent.start) return undefined;
    const requestsBy = (offset: number) => Math.floor((offset - this.opened.reply.start) / this.#requestSize);
    const requests = requestsBy(extent.end) - requestsBy(extent.start);
    tally.mediaRequests += requests;
    if (requests > 0) this.#edge.readOn();
    this.#edge.deliver(extent, this.#kept);
    this.#counted = extent.end;
    this.#kept = this.#edge.kept;
    return extent;
  }

  /** Counts what was on its way in vain, and how far the bytes fell behind the playhead. */
  leave(): void {
    const { tally, now } = this.#world;
    const { layout } = this.#edge;
    const { reply } = this.opened;
    const limit = Math.min(layout.index.size, this.#counted + reply.lookAhead);
    const inFlight = { start: this.#counted, end: reply.readBy(now - this.#openedAt, limit) };
    tally.replyBytes += totalBytes(this.#edge.lacking(inFlight));

    const [from, to] = [offsetAt(layout, this.#landing), offsetAt(layout, this.#furthest)];
    const lateness = (offset: number) =>
      offset > from && offset <= to
        ? reply.arrival(offset) - this.wait - ((offset - from) / (to - from)) * (this.#furthest - this.#landing)
        : 0;
    // The bytes are latest either where the cache runs out or, from an origin slower than the video, at the end.
    tally.stall += Math.max(0, lateness(reply.firstGap + 1), lateness(to));
  }

  /** The uncached bytes that a jump back from `target` made the viewer fetch. */
  extraBytes(target: number): number {
    const { layout } = this.#edge;
    return uncached(this.opened.reply.plan, offsetAt(layout, this.#landing), offsetAt(layout, target));
  }

  #wanted(playhead: number): number {
    return offsetAt(this.#edge.layout, playhead + Math.max(1, this.#world.conditions.buffer));
  }

  #received(playhead: number): number {
    const arrived = this.opened.reply.receivedBy(this.#world.now - this.#openedAt, this.#wanted(playhead));
    return Math.max(this.#counted, arrived);
  }
}
