import { sha256, toHex } from '../common/digest.ts';
import type { Extent, Extents } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import { ASSUMED_BYTE_RATE } from '../media/even-index.ts';
import type { MediaIndex } from '../media/media-index.ts';
import type { Choice, PackedTitle } from '../media/title-index.ts';
import type { Description } from '../origin/description.ts';

/** The version of everything in KV and R2. It is part of every key, so formats never meet. */
export const STORAGE_FORMAT = 1;

/** Small enough to load whole on a viewer's path, and to hold a few dozen in an isolate. */
export const MAX_PIECE_BYTES = MiB;

/** All that a reply needs to know of one file. The Ledger writes it to KV. Clock times are milliseconds since 1970. */
export interface Manifest extends Description {
  readonly format: typeof STORAGE_FORMAT;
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
  readonly segmentBytes: number;
  readonly byteRate: number;
  /** In order; they may touch but never overlap. */
  readonly pieces: readonly Extent[];
  /** The key of the HLS or DASH title that the file belongs to. */
  readonly partOf?: string;
  /** On a title's own master playlist or MPD. */
  readonly title?: TitleState;
}

/** What changes about a title. It is published in the manifest of the title's own file. */
export interface TitleState {
  readonly choice: Choice;
  /** The parts of the imagined file whose every segment is in R2. */
  readonly stored: Extents;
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

const ROOT = `v${STORAGE_FORMAT}`;

/** Hashed, because a URL may be longer than a KV key. */
export async function manifestKey(key: string): Promise<string> {
  return `${ROOT}/manifest/${toHex(await sha256(key))}`;
}

export const indexKey = (version: string) => `${ROOT}/index/${version}`;

export const shardFolder = (shard: number) => `${ROOT}/${shard}-`;

export const pieceKey = (version: string, { start, end }: Extent) => `${ROOT}/${version}/${start}-${end}`;

export function parsePieceKey(name: string): { version: string; piece: Extent } | undefined {
  const [, version, start, end] = /^v\d+\/([^/]+)\/(\d+)-(\d+)$/.exec(name) ?? [];
  return version ? { version, piece: { start: Number(start), end: Number(end) } } : undefined;
}

export async function newVersion(shard: number, key: string): Promise<string> {
  return `${shard}-${toHex((await sha256(key)).subarray(0, 6))}-${toHex(crypto.getRandomValues(new Uint8Array(6)))}`;
}

/** The versions of a title's files are the title's own, a dot and a suffix. */
export const videoVersion = (version: string) => version.split('.', 1)[0] as string;

/** The shard whose Ledger holds a version. */
export const shardOfVersion = (version: string) => Number.parseInt(version, 10);
