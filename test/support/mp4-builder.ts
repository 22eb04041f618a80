/** Builds MP4 files that no muxer at hand would write. */

export const uint = (bytes, value) =>
  Buffer.from(
    BigInt.asUintN(bytes * 8, BigInt(value))
      .toString(16)
      .padStart(bytes * 2, '0'),
    'hex',
  );

/** A number stands for a 32-bit field, a string for its ASCII, and lists are flattened. */
function join(parts) {
  const flat = parts.flat(Number.POSITIVE_INFINITY).filter((part) => part !== undefined);
  return Buffer.concat(
    flat.map((part) =>
      typeof part === 'number' ? uint(4, part) : typeof part === 'string' ? Buffer.from(part) : part,
    ),
  );
}

export function box(type, ...parts) {
  const body = join(parts);
  return join([body.length + 8, type, body]);
}

export const table = (type, rows) => box(type, 0, rows.length, rows);
export const ftyp = box('ftyp', 'isom', 0, 'isom');
export const range = (length, value = (at) => at) => Array.from({ length }, (_, at) => value(at));

/**
 * By default ten seconds of video: 10 frames a second of 100 bytes, a keyframe and a chunk each second, stored from
 * `offset` on. Any table can be replaced, or left out with `undefined`. Edits are in milliseconds, as is the media.
 */
export function trak({
  id = 1,
  handler = 'vide',
  enabled = true,
  seconds = 10,
  offset = 1000,
  timescale = 1000,
  edits,
  tref,
  ...tables
} = {}) {
  const stbl = {
    stsd: table('stsd', [box(handler === 'soun' ? 'mp4a' : 'avc1', Buffer.alloc(78))]),
    stts: table('stts', [[seconds * 10, 100]]),
    stss:
      handler === 'vide'
        ? table(
            'stss',
            range(seconds, (at) => at * 10 + 1),
          )
        : undefined,
    stsc: table('stsc', [[1, 10, 1]]),
    stsz: box('stsz', 0, 100, seconds * 10),
    stco: table(
      'stco',
      range(seconds, (at) => offset + at * 1000),
    ),
    ...tables,
  };
  return box(
    'trak',
    box('tkhd', enabled ? 1 : 0, 0, 0, id, Buffer.alloc(68)),
    tref,
    edits &&
      box(
        'edts',
        table(
          'elst',
          edits.map(([length, mediaTime]) => [length, mediaTime, 0x1_0000]),
        ),
      ),
    box(
      'mdia',
      box('mdhd', 0, 0, 0, timescale, seconds * timescale, 0),
      box('hdlr', 0, 0, handler, Buffer.alloc(13)),
      box('minf', box('stbl', Object.values(stbl))),
    ),
  );
}

export const moov = (...children) => box('moov', box('mvhd', 0, 0, 0, 1000, Buffer.alloc(84)), children);

/** A file of `size` zero bytes but for some `[offset, bytes]`, which takes no memory for the rest. */
export function sparse(size, ...parts) {
  return {
    size,
    slice(start, end) {
      const slice = Buffer.alloc(end - start);
      for (const [offset, bytes] of parts) {
        if (offset < end && offset + bytes.length > start) {
          bytes.copy(slice, Math.max(0, offset - start), Math.max(0, start - offset));
        }
      }
      return slice;
    },
  };
}

/** `ftyp`, an `mdat` with a 64-bit size that ends at `mediaEnd`, and the `moov`. */
export function moovLast(movie, mediaEnd = 1_000_000) {
  const head = join([ftyp, 1, 'mdat', uint(8, mediaEnd - ftyp.length)]);
  return sparse(mediaEnd + movie.length, [0, head], [mediaEnd, movie]);
}

/** The head of a fragmented file with one video track. */
export const initSegment = join([ftyp, moov(trak({ seconds: 0 }), box('mvex', box('trex', 0, 1, 1, 100, 100, 0)))]);

/** The fragment for one second, from `second` on. */
export const fragment = (second, bytes = 1000) =>
  join([
    box('moof', box('traf', box('tfhd', 0, 1), box('tfdt', 0, second * 1000), box('trun', 0, 10))),
    box('mdat', Buffer.alloc(bytes)),
  ]);

/** References are `{bytes, seconds, nested, keyframe}`. */
export const sidx = (second, references, firstOffset = 0) =>
  box(
    'sidx',
    [0, 1, 1000, second * 1000, firstOffset, references.length],
    references.map(({ bytes, seconds = 1, nested = false, keyframe = true }) => [
      bytes + (nested ? 2 ** 31 : 0),
      seconds * 1000,
      keyframe ? 0x9000_0000 : 0,
    ]),
  );

/** Entries are `[second, offset]`. */
export function mfra(entries) {
  const rows = entries.map(([second, offset]) => [second * 1000, offset, Buffer.from([1, 1, 1])]);
  const tfra = box('tfra', 0, 1, 0, rows.length, rows);
  return box('mfra', tfra, box('mfro', 0, tfra.length + 24));
}
