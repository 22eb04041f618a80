import { KiB } from '../common/units.ts';
import { enforceLimit } from './limits.ts';
import type { ByteSource } from './media-index.ts';
import { Unindexable } from './unindexable.ts';

/** A round trip costs far more than this many bytes, and the next header usually lies among them. */
const READ_AHEAD = 64 * KiB;

interface Window {
  readonly start: number;
  readonly bytes: Uint8Array;
}

/** Reads ahead, remembers what it has read, and holds a parser to the limits on reads and bytes. */
export class FileReader {
  readonly size: number;
  readonly #source: ByteSource;
  /** Newest first. */
  readonly #windows: Window[] = [];
  #bytesRead = 0;

  constructor(source: ByteSource) {
    this.#source = source;
    this.size = source.size;
  }

  get reads(): number {
    return this.#windows.length;
  }

  /** Exactly the bytes from `start` up to `end` (exclusive). Should that take a read, `ahead` more are fetched. */
  async read(start: number, end: number, ahead = READ_AHEAD): Promise<Uint8Array> {
    if (end > this.size || start > end) throw new Unindexable('The file is cut short.');
    const known = this.#knownFrom(start);
    if (known.length >= end - start) return known.subarray(0, end - start);

    const from = start + known.length;
    const to = Math.min(this.size, end + ahead);
    this.#bytesRead += to - from;
    enforceLimit('origin reads', this.reads + 1);
    enforceLimit('bytes read', this.#bytesRead);
    const bytes = join(known, await this.#source.read(from, to));
    this.#windows.unshift({ start, bytes });
    return bytes.subarray(0, end - start);
  }

  /** Like {@link read}, but stops at the end of the file: for headers, whose length is not known beforehand. */
  peek(start: number, length: number, ahead = READ_AHEAD): Promise<Uint8Array> {
    return this.read(start, Math.min(this.size, start + length), ahead);
  }

  /** The file's last `length` bytes, or all of a shorter file. Reads behind, as other reads read ahead. */
  async tail(length: number): Promise<Uint8Array> {
    return (await this.read(Math.max(0, this.size - READ_AHEAD), this.size)).subarray(-length);
  }

  /** The longest run already in memory that begins at `start`. */
  #knownFrom(start: number): Uint8Array {
    let longest: Uint8Array = new Uint8Array(0);
    for (const window of this.#windows) {
      const skip = start - window.start;
      if (skip >= 0 && window.bytes.length - skip > longest.length) longest = window.bytes.subarray(skip);
    }
    return longest;
  }
}

function join(first: Uint8Array, second: Uint8Array): Uint8Array {
  if (first.length === 0) return second;
  const joined = new Uint8Array(first.length + second.length);
  joined.set(first);
  joined.set(second, first.length);
  return joined;
}
