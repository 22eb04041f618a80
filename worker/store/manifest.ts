import type { Extent, Extents } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import { ASSUMED_BYTE_RATE } from '../media/even-index.ts';
import type { MediaIndex } from '../media/media-index.ts';
import type { Choice, PackedTitle } from '../media/title-index.ts';
import type { Description } from '../origin/description.ts';
import { pieceKey } from './names.ts';

export const MANIFEST_FORMAT = 2;

/** Large enough that an hour's prefixes are a few dozen calls; small enough for a Ledger to build several at once. */
export const MAX_PACK_BYTES = 6 * MiB;

/** An object in R2: pieces of one video, end to end. It never changes. */
export interface Pack {
  readonly key: string;
  readonly bytes: number;
  /** Whether it holds what starts and seeks wait for, and so is brought near. */
  readonly prefixes: boolean;
}

/** A run of a file's bytes, which lies `at` bytes into the manifest's pack number `pack`. */
export interface Piece extends Extent {
  readonly pack: number;
  readonly at: number;
}

/** One of a title's files. Its `headers` are those that `TitleContents.headers` lacks. */
export interface KeptFile extends Description, Partial<Pick<Manifest, 'guarded' | 'unvetted'>> {
  readonly version: string;
  readonly checkedAt: number;
  readonly pieces: readonly Piece[];
}

/** A title's files by key, so that one lookup serves them all. */
export interface TitleContents {
  /** Those that every file has. */
  readonly headers: Description['headers'];
  readonly files: Readonly<Record<string, KeptFile>>;
}

/** All that a reply needs to know of one file. The Ledger writes it to KV. Clock times are milliseconds since 1970. */
export interface Manifest extends Description {
  readonly format: typeof MANIFEST_FORMAT;
  /** The origin's path and the query that selects the file. */
  readonly key: string;
  /** Names these bytes: `<shard>-<hash of key>-<random>`. It is new after a change at the origin, and after a purge. */
  readonly version: string;
  /** When it was written. Of two copies, the later wins. */
  readonly revision: number;
  /** When the origin last confirmed the version. */
  readonly checkedAt: number;
  /** It was fetched with query parameters that are not in `key`, so the origin must vouch for each viewer. */
  readonly guarded: boolean;
  /** Its headers date from format 1, which may have taken them from a reply to some viewer's token. */
  readonly unvetted?: boolean | undefined;
  readonly segmentBytes: number;
  readonly byteRate: number;
  /** In order; they may touch but never overlap. */
  readonly pieces: readonly Piece[];
  /** Those with prefixes come first, likeliest first. */
  readonly packs: readonly Pack[];
  /** The Ledger is still at work on the video, so a newer manifest will follow soon. */
  readonly filling?: boolean;
  /** The key of the HLS or DASH title that the file belongs to. */
  readonly partOf?: string;
  /** On a title's own master playlist or MPD. */
  readonly title?: TitleState;
  readonly contents?: TitleContents;
}

/** What changes about a title. It is published in the manifest of the title's own file. */
export interface TitleState {
  readonly choice: Choice;
  /** The parts of the imagined file whose every segment is in R2. */
  readonly stored: Extents;
  /** Its segments are asked for with tokens, so the origin must vouch for each viewer. */
  readonly guardsSegments?: boolean;
}

/** For a file that has no index to say better. */
export const ASSUMED_PACE = { byteRate: ASSUMED_BYTE_RATE, segmentBytes: 10 * ASSUMED_BYTE_RATE };

/** Kept apart from the manifest because it is large and never changes. */
export interface IndexRecord {
  readonly index: MediaIndex;
  /** Why `index` is only positional. */
  readonly unindexed?: string;
  /** The renditions and segments of an HLS or DASH title. */
  readonly title?: PackedTitle;
}

/** A manifest as KV has it, in this format or the one before. Undefined for anything else. */
export function readManifest(value: unknown, key: string): Manifest | undefined {
  const stored = value as (Omit<Manifest, 'format'> & { readonly format: number }) | null;
  if (stored?.key !== key || !Array.isArray(stored.pieces)) return undefined;
  if (stored.format === MANIFEST_FORMAT) return stored as Manifest;
  if (stored.format !== 1) return undefined;
  const extents: readonly Extent[] = stored.pieces;
  return {
    ...stored,
    format: MANIFEST_FORMAT,
    unvetted: true,
    pieces: extents.map((extent, pack) => ({ ...extent, pack, at: 0 })),
    // As the Ledger's migration judges it: a piece is a prefix unless it continues another, well into the file.
    packs: extents.map(({ start, end }, at) => ({
      key: pieceKey(stored.version, { start, end }),
      bytes: end - start,
      prefixes: start < 4 * MiB || extents[at - 1]?.end !== start,
    })),
  };
}
