import { enforceLimit } from '../limits.ts';
import { Unindexable } from '../unindexable.ts';

/** A size, a type and a 64-bit size. */
export const MAX_HEADER_BYTES = 16;

/** The body of a box, read in place. Every read is checked against its length; positions count from its start. */
export class Box {
  readonly type: string;
  readonly length: number;
  readonly #bytes: Uint8Array;
  readonly #view: DataView;

  constructor(type: string, body: Uint8Array) {
    this.type = type;
    this.length = body.length;
    this.#bytes = body;
    this.#view = new DataView(body.buffer, body.byteOffset, body.length);
  }

  /** Of a full box: 1 widens its times and offsets to 64 bits. */
  get version(): number {
    return this.uint(0, 1);
  }

  get flags(): number {
    return this.uint(1, 3);
  }

  /** The bytes in each of the fields that the version widens. */
  get wordBytes(): number {
    return this.version === 0 ? 4 : 8;
  }

  /** Big-endian. Exact up to 2^53, which no real size or time reaches. */
  uint(at: number, bytes = 4): number {
    if (bytes === 4 && at + 4 <= this.length) return this.#view.getUint32(at);
    this.requireLength(at + bytes);
    let value = 0;
    for (let next = at; next < at + bytes; next++) value = value * 256 + this.#view.getUint8(next);
    return value;
  }

  /** Signed, of 4 or 8 bytes. */
  int(at: number, bytes = 4): number {
    const high = this.uint(at) | 0;
    return bytes === 4 ? high : high * 2 ** 32 + this.uint(at + 4);
  }

  fourCC(at: number): string {
    this.requireLength(at + 4);
    return String.fromCharCode(...this.#bytes.subarray(at, at + 4));
  }

  /** The 32-bit count at `at`, once it is certain that so many entries follow it. */
  entryCount(at: number, entryBytes: number): number {
    const count = this.uint(at);
    this.requireLength(at + 4 + count * entryBytes);
    return count;
  }

  requireLength(bytes: number): void {
    if (bytes > this.length) throw new Unindexable(`The ${this.type} box is shorter than its contents.`);
  }

  /** The boxes directly inside, from `from` on. Nothing recurses, so depth of nesting costs nothing. */
  children(from = 0): Box[] {
    const children: Box[] = [];
    // QuickTime may close a list with four zero bytes.
    for (let at = from; at + 8 <= this.length; ) {
      const { type, bodyStart, end } = readHeader(this.#bytes.subarray(at), at, this.length);
      if (end < bodyStart || end > this.length) throw new Unindexable(`A box does not fit its ${this.type} box.`);
      enforceLimit('boxes in one box', children.push(new Box(type, this.#bytes.subarray(bodyStart, end))));
      at = end;
    }
    return children;
  }

  all(type: string): Box[] {
    return this.children().filter((child) => child.type === type);
  }

  find(type: string): Box | undefined {
    return this.all(type)[0];
  }

  /** The first box of one of these types. */
  get(...types: string[]): Box {
    const found = this.children().find((child) => types.includes(child.type));
    if (!found) throw new Unindexable(`The ${this.type} box has no ${types.join(' or ')} box.`);
    return found;
  }
}

export interface BoxHeader {
  readonly type: string;
  readonly start: number;
  readonly bodyStart: number;
  /** Exclusive. As the box claims: the caller checks it. */
  readonly end: number;
}

/** Reads the header at the front of `bytes`, which lie at `start` in a parent that ends at `parentEnd`. */
export function readHeader(bytes: Uint8Array, start: number, parentEnd: number): BoxHeader {
  const header = new Box('last', bytes);
  const size = header.uint(0);
  const type = header.fourCC(4);
  if (size === 1) return { type, start, bodyStart: start + 16, end: start + header.uint(8, 8) };
  return { type, start, bodyStart: start + 8, end: size === 0 ? parentEnd : start + size };
}
