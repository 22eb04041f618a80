/** Bytes that are worked out when they are read, so that a file of any size needs no memory. */
export interface Span {
  readonly size: number;
  /** Fills `target` with the bytes from `start` on. */
  copyTo(target: Buffer, start: number): void;
}

export function literal(bytes: Buffer): Span {
  return { size: bytes.length, copyTo: (target, start) => bytes.copy(target, 0, start) };
}

export function joined(spans: readonly Span[]): Span {
  return {
    size: spans.reduce((sum, { size }) => sum + size, 0),
    copyTo(target, start) {
      let at = -start;
      for (const span of spans) {
        if (at >= target.length) return;
        if (at + span.size > 0) span.copyTo(target.subarray(Math.max(0, at), at + span.size), Math.max(0, -at));
        at += span.size;
      }
    },
  };
}

/** `size` bytes of a run of equally long spans. */
export function series(size: number, step: number, spanAt: (position: number) => Span): Span {
  return {
    size,
    copyTo(target, start) {
      const first = Math.floor(start / step);
      const length = Math.ceil((start + target.length) / step) - first;
      joined(Array.from({ length }, (_, index) => spanAt(first + index))).copyTo(target, start % step);
    },
  };
}

/** `count` rows of `width` bytes. `write` fills one, at `at` in `bytes`. */
export function rows(count: number, width: number, write: (row: number, bytes: Buffer, at: number) => void): Span {
  return {
    size: count * width,
    copyTo(target, start) {
      const first = Math.floor(start / width);
      const cutRow = Buffer.alloc(width);
      for (let row = first, at = first * width - start; at < target.length; row++, at += width) {
        if (at >= 0 && at + width <= target.length) write(row, target, at);
        else {
          write(row, cutRow, 0);
          cutRow.copy(target, Math.max(0, at), Math.max(0, -at));
        }
      }
    },
  };
}

/** `count` big-endian numbers of `width` bytes. */
export function column(count: number, width: 4 | 8, valueAt: (row: number) => number): Span {
  return rows(count, width, (row, bytes, at) => {
    const value = valueAt(row);
    if (width === 8) bytes.writeUInt32BE(Math.floor(value / 2 ** 32), at);
    bytes.writeUInt32BE(value >>> 0, at + width - 4);
  });
}

export const uint32s = (...values: number[]) => column(values.length, 4, (row) => values[row] ?? 0);
