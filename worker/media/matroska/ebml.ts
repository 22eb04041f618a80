import { Unindexable } from '../unindexable.ts';

/** An id of four bytes and a size of eight. */
export const MAX_HEADER_BYTES = 12;

export interface ElementHeader {
  readonly id: number;
  readonly start: number;
  readonly bodyStart: number;
  /** Exclusive. Infinite where the size was left unknown, as in a live recording. */
  readonly end: number;
}

const malformed = () => new Unindexable('A Matroska element is malformed.');

function bigEndian(bytes: Uint8Array, start: number, end: number, value = 0): number {
  for (let at = start; at < end; at++) value = value * 256 + (bytes[at] as number);
  return value;
}

/** The position of a number's first set bit gives its length. */
function lengthAt(bytes: Uint8Array, at: number, most: number): number {
  const length = Math.clz32(bytes[at] ?? 0) - 23;
  if (length > most || at + length > bytes.length) throw malformed();
  return length;
}

/** Reads the header at `at` in `bytes`. Positions in the result have `base` added. */
export function readHeader(bytes: Uint8Array, at: number, base = 0): ElementHeader {
  const sizeAt = at + lengthAt(bytes, at, 4);
  const sizeBytes = lengthAt(bytes, sizeAt, 8);
  const body = sizeAt + sizeBytes;
  const mask = 0xff >> sizeBytes;
  const top = (bytes[sizeAt] as number) & mask;
  const unknown = top === mask && bytes.subarray(sizeAt + 1, body).every((byte) => byte === 0xff);
  const size = unknown ? Number.POSITIVE_INFINITY : bigEndian(bytes, sizeAt + 1, body, top);
  return { id: bigEndian(bytes, at, sizeAt), start: base + at, bodyStart: base + body, end: base + body + size };
}

/** The body of an element, read in place. Nothing recurses, so depth of nesting costs nothing. */
export class Element {
  readonly #bytes: Uint8Array;

  constructor(body: Uint8Array) {
    this.#bytes = body;
  }

  *all(id: number): Generator<Element> {
    for (let at = 0; at < this.#bytes.length; ) {
      const header = readHeader(this.#bytes, at);
      if (header.end > this.#bytes.length) throw malformed();
      if (header.id === id) yield new Element(this.#bytes.subarray(header.bodyStart, header.end));
      at = header.end;
    }
  }

  find(id: number): Element | undefined {
    for (const element of this.all(id)) return element;
    return undefined;
  }

  uint(id: number): number | undefined {
    const bytes = this.#value(id, 8);
    return bytes && bigEndian(bytes, 0, bytes.length);
  }

  float(id: number): number | undefined {
    const bytes = this.#value(id, 8);
    if (!bytes) return undefined;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    return bytes.length === 8 ? view.getFloat64(0) : bytes.length === 4 ? view.getFloat32(0) : 0;
  }

  #value(id: number, mostBytes: number): Uint8Array | undefined {
    const element = this.find(id);
    if (!element) return undefined;
    if (element.#bytes.length > mostBytes) throw malformed();
    return element.#bytes;
  }
}
