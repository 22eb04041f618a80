import { covers, type Extent, type Extents, merge, union } from '../../common/extent.ts';
import { ASSUMED_BYTE_RATE } from '../../media/even-index.ts';
import type { MediaIndex } from '../../media/media-index.ts';
import type { Choice, Rendition, Resource, Segment, Title } from '../../media/title-index.ts';
import { segmentAt, segmentsDuring } from './title.ts';

/** Boundaries this close, in seconds, count as one: audio is cut on its own frames, a little off the video's. */
const NEAR = 0.1;

const ASSUMED_AUDIO_BYTE_RATE = 16_000;
const ASSUMED_INIT_BYTES = 2000;
const ASSUMED_BYTES_PER_ENTRY = 60;

/** Stands for all of a file whose size is not known yet. */
export const WHOLE_FILE: Extent = { start: 0, end: Number.MAX_SAFE_INTEGER };

const lengthOf = ({ range }: Resource) => range && range.end - range.start;

function estimate(segment: Segment, { kind, bandwidth }: Rendition): number {
  const byteRate = bandwidth / 8 || (kind === 'video' ? ASSUMED_BYTE_RATE : ASSUMED_AUDIO_BYTE_RATE);
  return lengthOf(segment) ?? Math.ceil(Math.min(byteRate, 1e9) * segment.duration);
}

/**
 * A title as one imagined file, so that the layout, the jump rule and every policy treat it as any other video.
 * The file opens with the playlists and init segments. Then comes a slot for each segment of the leading rendition,
 * which holds what a player of any chosen rendition fetches for that time.
 */
export class TitlePlan {
  readonly index: MediaIndex;
  readonly #title: Title;
  readonly #chosen: readonly Rendition[];
  readonly #opened: readonly Rendition[];
  readonly #leading: readonly Segment[];

  constructor(title: Title, { kept, opened, scale, openingBytes: known }: Choice) {
    this.#title = title;
    this.#chosen = title.renditions.filter(({ id }) => kept.includes(id));
    this.#opened = title.renditions.filter(({ id }) => kept.includes(id) || opened.includes(id));
    const leader = this.#chosen.find(({ kind }) => kind === 'video') ?? this.#chosen[0];
    if (!leader) throw new RangeError('A plan needs at least one rendition.');
    this.#leading = leader.segments;

    const openingBytes = known ?? this.#opening().reduce((sum, [, bytes]) => sum + bytes, 0);
    const times = this.#leading.map((_, slot) => this.#landing(slot));
    const offsets: number[] = [];
    let size = openingBytes;
    for (const slot of times.keys()) {
      offsets.push(size);
      for (const rendition of this.#renditionsAt(slot)) {
        for (const segment of this.#needed(rendition, slot)) size += Math.ceil(scale * estimate(segment, rendition));
      }
    }
    let after = 0;
    const end = times.map((time) => {
      while ((times[after] ?? Number.POSITIVE_INFINITY) < time + 1 - 1e-6) after++;
      return offsets[after] ?? size;
    });
    const { format, duration } = title;
    const opening = [{ start: 0, end: openingBytes }];
    this.index = { format, duration, size, opening, times, offsets, lanes: [{ start: offsets, end, limit: size }] };
  }

  /** The bytes of the real files behind `kept`, by URL and in time order. Part of a slot is no use, and is left out. */
  files(kept: Extents): Map<string, Extents> {
    const parts = new Map<string, Extent[]>();
    const add = ({ url, range = WHOLE_FILE }: Resource) => parts.get(url)?.push(range) ?? parts.set(url, [range]);
    if (covers(kept, this.index.opening)) for (const [resource] of this.#opening()) add(resource);
    for (const slot of this.slotsIn(kept)) this.resources(slot).forEach(add);
    return new Map(Array.from(parts, ([url, extents]) => [url, merge(extents)]));
  }

  /** All that a slot holds: init segments and media. */
  resources(slot: number): Resource[] {
    const segments = this.#renditionsAt(slot).flatMap((rendition) => this.#needed(rendition, slot));
    return segments.flatMap((segment) => (segment.init ? [segment.init, segment] : segment));
  }

  /** The slots that lie wholly within `kept`. */
  slotsIn(kept: Extents): number[] {
    const slots: number[] = [];
    let at = 0;
    for (const slot of this.#leading.keys()) {
      const { start, end } = this.extentOf(slot);
      while ((kept[at]?.end ?? end) < end) at++;
      if ((kept[at]?.start ?? end) <= start) slots.push(slot);
    }
    return slots;
  }

  extentOf(slot: number): Extent {
    const { offsets, size } = this.index;
    return { start: offsets[slot] ?? size, end: offsets[slot + 1] ?? size };
  }

  /** The slot that a segment of any rendition mostly lies in. */
  slotOf({ time, duration }: Pick<Segment, 'time' | 'duration'>): number {
    return segmentAt(this.#leading, time + Math.min(NEAR, duration / 2));
  }

  extentsOf(slots: readonly number[]): Extents {
    return merge(slots.map((slot) => this.extentOf(slot)));
  }

  /** Carries what was kept under another choice of renditions over to this one, by time. */
  carry(previous: TitlePlan, kept: Extents): Extents {
    const slots = previous.slotsIn(kept).map((slot) => this.slotOf(previous.#leading[slot] as Segment));
    return union(this.extentsOf(slots), covers(kept, previous.index.opening) ? this.index.opening : []);
  }

  /** Players read the listings and init segments of renditions that they then do not play, so all are here. */
  #opening(): [Resource, number][] {
    const { url, renditions } = this.#title;
    const listed = (rendition: Rendition) => rendition.segments.length * ASSUMED_BYTES_PER_ENTRY;
    const opening: [Resource, number][] = [[{ url }, ASSUMED_INIT_BYTES]];
    for (const rendition of renditions) {
      const init = rendition.segments[0]?.init;
      for (const listing of rendition.listings) opening.push([listing, lengthOf(listing) ?? listed(rendition)]);
      if (init && rendition.kind !== 'other') opening.push([init, lengthOf(init) ?? ASSUMED_INIT_BYTES]);
    }
    return opening;
  }

  #renditionsAt(slot: number): readonly Rendition[] {
    return slot === 0 ? this.#opened : this.#chosen;
  }

  #near(slot: number): number {
    return Math.min(NEAR, (this.#leading[slot]?.duration ?? 0) / 4);
  }

  /** The first moment at which every rendition has begun the slot. A seek any earlier would fetch the segment before. */
  #landing(slot: number): number {
    const { time } = this.#leading[slot] as Segment;
    if (slot === 0) return time;
    const begun = this.#chosen.map(({ segments }) => segments[segmentAt(segments, time + this.#near(slot))]?.time ?? 0);
    return Math.max(time, ...begun.filter((start) => start <= time + this.#near(slot)));
  }

  #needed({ segments }: Rendition, slot: number): Segment[] {
    const next = this.#leading[slot + 1];
    const { time, duration } = this.#leading[slot] as Segment;
    const to = next ? Math.min(next.time, time + duration) - this.#near(slot) : Number.POSITIVE_INFINITY;
    return segmentsDuring(segments, this.#landing(slot), to);
  }
}
