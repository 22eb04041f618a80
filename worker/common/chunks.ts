import { within } from './timing.ts';
import { KiB, MiB } from './units.ts';

/** Bytes in order, from any source. */
export interface Chunks {
  /** The next bytes, at least one and at most `most`; undefined at the end. */
  read(most?: number): Promise<Uint8Array | undefined>;
  /** Frees the source. Safe to call at any time, and more than once. */
  cancel(): void;
}

/** Large enough to make the cost of a read small, small enough for hundreds of streams in one isolate. */
export const CHUNK_BYTES = 64 * KiB;

/** A long stream whose reader comes back for more at once gets larger chunks. Few in an isolate can be so quick. */
const RACING_CHUNK_BYTES = 512 * KiB;
const RACE_AFTER_BYTES = 8 * MiB;
const RACE_MS = 2;

/**
 * The network may deliver 4 KiB at a time, and each read costs CPU. So a read waits for up to this share of what the
 * stream has given so far, which leaves its first bytes as prompt as they come.
 */
const WAITED_SHARE = 1 / 16;

/** Node, where `doctor` runs this, has no `readAtLeast`. */
type ByteReader = Pick<ReadableStreamBYOBReader, 'read' | 'cancel'> & {
  readAtLeast?(least: number, buffer: Uint8Array): Promise<{ value?: Uint8Array | undefined }>;
};

/** Reads up to `length` bytes of a platform stream, and fails if it stands still for `idleMs`. */
export function streamChunks(stream: ReadableStream, length: number, idleMs: number): Chunks {
  const reader: ByteReader = stream.getReader({ mode: 'byob' });
  let left = length;
  let readAt = 0;
  return {
    async read(most = Number.POSITIVE_INFINITY) {
      if (left <= 0) return undefined;
      const racing = length - left > RACE_AFTER_BYTES && Date.now() - readAt <= RACE_MS;
      const size = racing ? RACING_CHUNK_BYTES : CHUNK_BYTES;
      const buffer = new Uint8Array(Math.min(left, most, size));
      const least = Math.max(1, Math.min(buffer.length, Math.floor((length - left) * WAITED_SHARE)));
      const { value } = await within(idleMs, reader.readAtLeast?.(least, buffer) ?? reader.read(buffer));
      readAt = Date.now();
      if (!value?.length) return undefined;
      left -= value.length;
      return value;
    },
    cancel() {
      // Cancelling a body just short of its end would cost the connection that carried it.
      const ended = left === 0 ? reader.read(new Uint8Array(1)) : Promise.resolve();
      left = -1;
      ended.then(() => reader.cancel()).catch(() => {});
    },
  };
}

/** Passes over the next `length` bytes. False if the source ends first. */
export async function skip(chunks: Chunks, length: number): Promise<boolean> {
  for (let left = length; left > 0; ) {
    const chunk = await chunks.read(left);
    if (!chunk) return false;
    left -= chunk.length;
  }
  return true;
}

/** The next `length` bytes, in one buffer. */
export function take(chunks: Chunks, length: number): Promise<Uint8Array<ArrayBuffer>> {
  return fill(chunks, new Uint8Array(length));
}

/** Fills a buffer with the next bytes. */
export async function fill<Bytes extends Uint8Array>(chunks: Chunks, bytes: Bytes): Promise<Bytes> {
  const { length } = bytes;
  for (let filled = 0; filled < length; ) {
    const chunk = await chunks.read(length - filled);
    if (!chunk) throw new Error(`The stream ended ${length - filled} bytes short.`);
    bytes.set(chunk, filled);
    filled += chunk.length;
  }
  return bytes;
}

/** Reads exactly `length` bytes and frees the source. */
export async function gather(chunks: Chunks, length: number): Promise<Uint8Array<ArrayBuffer>> {
  try {
    return await take(chunks, length);
  } finally {
    chunks.cancel();
  }
}

/** All of a body of unknown length. Undefined if it has more than `most` bytes. */
export async function readBody({ body }: Response, most: number): Promise<Uint8Array<ArrayBuffer> | undefined> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let length = 0;
  for await (const chunk of body ?? []) {
    length += chunk.length;
    if (length > most) return undefined;
    chunks.push(chunk);
  }
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}
