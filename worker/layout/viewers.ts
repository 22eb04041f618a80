import { Lru } from '../common/lru.ts';
import { KiB, MiB } from '../common/units.ts';

const TABLE_BYTES = 3 * MiB;
/** What the table's entries take of the heap, apart from a viewer's id. */
const HEAP_BYTES = { viewer: 400, cursor: 160 };
/** One viewer may have several replies open, and several viewers may share an address and a browser. */
const CURSORS = 6;
/** Players round ranges to blocks, and audio lies a little way from its video. */
const NEAR = 64 * KiB;
/** Browsers often ask twice for one seek. */
const REPEAT_MS = 2000;
/** In a fragmented file they also look into the fragment before the one they want. */
const SETTLING_MS = 1000;
/** A reply closed this long before the next request was let go while idle, not left for a seek. */
const IDLE_MS = 1000;
const ANNOUNCED_MS = 10_000;
const FORGET_MS = 1_800_000;
/** No person seeks faster; this also bounds what one caller can teach the policy. */
const LEAST_GAP_MS = 50;
/** Segments are followed as a file of this many bytes a second, where two that lie 0.25 s apart still count as adjacent. */
const SEGMENT_PACE: Pace = { byteRate: 4 * NEAR, segmentBytes: 0 };
/** A player that changes rendition may fetch again what it has buffered, up to about this many seconds. */
const BUFFER_SECONDS = 60;

/** How far one reply has got. The reply moves it along. */
export interface Cursor {
  readonly from: number;
  readonly begunAt: number;
  position: number;
  /** Whether every byte asked for was sent. */
  complete: boolean;
  endedAt: number | undefined;
}

/** One segment of a title, in seconds. */
export interface SegmentRead {
  readonly rendition: number;
  readonly time: number;
  readonly duration: number;
}

interface Viewer {
  cursors: Cursor[];
  segment: SegmentRead | undefined;
  seenAt: number;
  playedAt: number;
  /** A seek that has been counted, and whose read has yet to come. */
  announcedAt: number;
}

export interface Pace {
  readonly byteRate: number;
  readonly segmentBytes: number;
}

function continues(cursor: Cursor, offset: number, { byteRate, segmentBytes }: Pace, now: number): boolean {
  const age = now - cursor.begunAt;
  if (age > FORGET_MS) return false;
  if (Math.abs(offset - cursor.from) <= NEAR && age < REPEAT_MS) return true;
  if (Math.abs(offset - cursor.from) <= segmentBytes / 2 && age < SETTLING_MS && !cursor.complete) return true;
  if (offset <= cursor.from || offset > cursor.position + NEAR) return false;
  if (cursor.complete && offset >= cursor.position - NEAR) return true;
  // An abandoned reply has sent more than the player took, so the player may take up again anywhere within it.
  const playable = segmentBytes / 2 + (age / 1000) * byteRate;
  const idle = cursor.endedAt !== undefined && now - cursor.endedAt >= IDLE_MS;
  return !cursor.complete && (offset - cursor.from <= playable || idle);
}

function refetches(last: SegmentRead | undefined, { rendition, time, duration }: SegmentRead): boolean {
  if (!last || last.rendition === rendition) return false;
  const behind = last.time - time;
  return behind > -duration && behind < BUFFER_SECONDS;
}

/**
 * Tells a start or a seek from a player that only goes on reading, by where each viewer's replies have got to.
 * An `id` names one viewer of one video, and `now` is in milliseconds.
 */
export class Viewers {
  readonly #viewers = new Lru<string, Viewer>(TABLE_BYTES);

  /** For a video that is one file. */
  read(id: string, offset: number, pace: Pace, now: number): { cursor: Cursor; isPlay: boolean } {
    const viewer = this.#recall(id, now);
    const goesOn = viewer.cursors.some((cursor) => continues(cursor, offset, pace, now));
    const counted = now - viewer.announcedAt < ANNOUNCED_MS || now - viewer.playedAt < LEAST_GAP_MS;
    const cursor: Cursor = { from: offset, begunAt: now, position: offset, complete: false, endedAt: undefined };
    viewer.cursors = [cursor].concat(viewer.cursors.slice(0, CURSORS - 1));
    if (!goesOn) viewer.announcedAt = Number.NEGATIVE_INFINITY;
    const isPlay = !goesOn && !counted;
    if (isPlay) viewer.playedAt = now;
    this.#remember(id, viewer);
    return { cursor, isPlay };
  }

  /** For a title: whether this segment is a start or a seek. `pace` is what the player says of its buffer, if anything. */
  readSegment(id: string, segment: SegmentRead, now: number, pace?: 'urgent' | 'steady'): boolean {
    const { byteRate } = SEGMENT_PACE;
    const { cursor, isPlay } = this.read(id, segment.time * byteRate, SEGMENT_PACE, now);
    cursor.position = (segment.time + segment.duration) * byteRate;
    cursor.complete = true;
    const viewer = this.#recall(id, now);
    const switched = refetches(viewer.segment, segment);
    viewer.segment = segment;
    return isPlay && (pace === 'urgent' || (pace !== 'steady' && !switched));
  }

  /** The viewer has told us of a seek, so the read that follows is not another. */
  announce(id: string, now: number): void {
    const viewer = this.#recall(id, now);
    viewer.announcedAt = now;
    this.#remember(id, viewer);
  }

  /** Whether a seek has been announced, and its read has yet to come. */
  isAnnounced(id: string, now: number): boolean {
    return now - this.#recall(id, now).announcedAt < ANNOUNCED_MS;
  }

  /** How many viewers are remembered. */
  get size(): number {
    return this.#viewers.size;
  }

  #recall(id: string, now: number): Viewer {
    this.#viewers.dropOldestWhile(({ seenAt }) => now - seenAt > FORGET_MS);
    const never = Number.NEGATIVE_INFINITY;
    const known = this.#viewers.get(id);
    if (!known) return { cursors: [], segment: undefined, seenAt: now, playedAt: never, announcedAt: never };
    known.seenAt = now;
    return known;
  }

  #remember(id: string, viewer: Viewer): void {
    this.#viewers.set(id, viewer, HEAP_BYTES.viewer + id.length + HEAP_BYTES.cursor * viewer.cursors.length);
  }
}
