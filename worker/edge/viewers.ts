import { Lru } from '../common/lru.ts';
import { KiB } from '../common/units.ts';

const REMEMBERED = 10_000;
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

/** How far one reply has got. The reply moves it along. */
export interface Cursor {
  readonly from: number;
  readonly begunAt: number;
  position: number;
  /** Whether every byte asked for was sent. */
  complete: boolean;
  endedAt: number | undefined;
}

interface Viewer {
  cursors: Cursor[];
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

/** Tells a start or a seek from a player that only goes on reading, by where each viewer's replies have got to. */
export class Viewers {
  readonly #viewers = new Lru<string, Viewer>(REMEMBERED);

  /** `id` names one viewer of one video. */
  read(id: string, offset: number, pace: Pace, now: number): { cursor: Cursor; isPlay: boolean } {
    const viewer = this.#of(id);
    const goesOn = viewer.cursors.some((cursor) => continues(cursor, offset, pace, now));
    const counted = now - viewer.announcedAt < ANNOUNCED_MS || now - viewer.playedAt < LEAST_GAP_MS;
    const cursor = { from: offset, begunAt: now, position: offset, complete: false, endedAt: undefined };
    viewer.cursors = [cursor, ...viewer.cursors.slice(0, CURSORS - 1)];
    if (!goesOn) viewer.announcedAt = Number.NEGATIVE_INFINITY;
    const isPlay = !goesOn && !counted;
    if (isPlay) viewer.playedAt = now;
    return { cursor, isPlay };
  }

  /** The viewer has told us of a seek, so the read that follows is not another. */
  announce(id: string, now: number): void {
    this.#of(id).announcedAt = now;
  }

  #of(id: string): Viewer {
    const never = Number.NEGATIVE_INFINITY;
    const viewer = this.#viewers.get(id) ?? { cursors: [], playedAt: never, announcedAt: never };
    this.#viewers.set(id, viewer, 1 + id.length / 500);
    return viewer;
  }
}
