import type { Extent } from '../../common/extent.ts';
import { Unindexable } from '../unindexable.ts';
import { Box, readHeader } from './boxes.ts';

/** One entry of a segment index: its bytes in the file, and its place on the track's own timeline in seconds. */
export interface SidxReference extends Extent {
  readonly time: number;
  readonly duration: number;
  /** The bytes begin with a further `sidx`, not with media. */
  readonly nested: boolean;
  /** False also where the packager did not say. */
  readonly startsWithKeyframe: boolean;
}

export interface Sidx {
  readonly trackId: number;
  readonly references: readonly SidxReference[];
}

/**
 * Reads the first `sidx` among the boxes in `bytes`, which begin at `offset` in their file: a DASH `indexRange`, say.
 * @throws {Unindexable} when there is none or it is malformed.
 */
export function readSidx(bytes: Uint8Array, offset: number): Sidx {
  for (let at = 0; at + 8 <= bytes.length; ) {
    const { type, bodyStart, end } = readHeader(bytes.subarray(at), at, bytes.length);
    if (end < bodyStart || end > bytes.length) break;
    if (type === 'sidx') return parseSidx(new Box(type, bytes.subarray(bodyStart, end)), offset + end);
    at = end;
  }
  throw new Unindexable('The index range holds no whole sidx box.');
}

/** A `sidx` counts its offsets from its own end, `boxEnd`. */
export function parseSidx(sidx: Box, boxEnd: number): Sidx {
  const timescale = sidx.uint(8);
  if (timescale === 0) throw new Unindexable('The sidx box has no timescale.');
  const word = sidx.wordBytes;
  let ticks = sidx.int(12, word);
  if (word === 4) ticks >>>= 0;
  let end = boxEnd + sidx.uint(12 + word, word);
  const table = 16 + 2 * word;
  const references = Array.from({ length: sidx.uint(table - 2, 2) }, (_, entry) => {
    const at = table + entry * 12;
    const start = end;
    const time = ticks / timescale;
    end += sidx.uint(at) & 0x7fff_ffff;
    ticks += sidx.uint(at + 4);
    const duration = sidx.uint(at + 4) / timescale;
    return { start, end, time, duration, nested: sidx.int(at) < 0, startsWithKeyframe: sidx.int(at + 8) < 0 };
  });
  return { trackId: sidx.uint(4), references };
}
