import { MiB } from '../../worker/common/units.ts';
import { DEFAULT_MAX_DRIFT_SHARE } from '../../worker/layout/jump.ts';
import type { SegmentSize } from '../../worker/layout/layout.ts';
import { BUFFER_SECONDS } from './seek-rules.ts';

/** A number of bytes, or a share of the catalogue's. */
export type Size = { readonly bytes: number } | { readonly percent: number };

export const bytesOf = (size: Size, catalogueBytes: number) =>
  Math.floor('bytes' in size ? size.bytes : (catalogueBytes * size.percent) / 100);

/** The world that a simulation runs in, the same for every policy. Times are seconds and rates bits a second. */
export interface Conditions {
  readonly segmentSize: SegmentSize;
  /** One base segment if not given. */
  readonly maxDrift?: number | undefined;
  /** No limit if undefined or infinite. */
  readonly maxDriftShare: number | undefined;
  /** With this the videos are HLS or DASH titles in segments so long, which players fetch whole. */
  readonly titleSegment?: number | undefined;
  readonly keyframeInterval: number;
  /** A keyframe is large: the second after it takes the bytes of this much more time at the mean bitrate. */
  readonly keyframeBulk: number;
  /** Bytes of header for each second of video. */
  readonly openingRate: number;
  readonly originDelay: number;
  /** Of one read. Also the line rate in EAST. */
  readonly originRate: number;
  /** The origin is an R2 bucket, whose reads are billed and whose bytes are not. */
  readonly originInR2: boolean;
  /** Of a read of R2, a key that KV must fetch, and a call to the Ledger. */
  readonly storeDelay: number;
  /** Of the Cache API. */
  readonly nearDelay: number;
  readonly locations: number;
  /** The Zipf exponent of the locations' shares of the viewers. At 0 viewers are dealt to them in turn. */
  readonly locationZipf: number;
  /** The size of each location's Cache API. */
  readonly nearCache: Size;
  /** Between a viewer and the Worker, there and back. */
  readonly edgeDelay: number;
  readonly viewerRate: number;
  /** A further wait before the Ledger acts on a policy's choice. */
  readonly fillLag: number;
  readonly buffer: number;
  /** The most that a player asks for in one request. */
  readonly requestSize: number;
  readonly snap: boolean;
  /** Players announce the next of a run of skips. */
  readonly hints: boolean;
  /** Sends even a seek into the player's own buffer to the edge. */
  readonly everySeek: boolean;
  /** One server as in the FSJS paper: it hears of demand at once, fills without limit, and lands each seek itself. */
  readonly proxy: boolean;
  /** The Worker writes a log line for each reply, as with `LOG_LEVEL=debug`. */
  readonly logsReplies: boolean;
  /** The share of the sessions that arrive before measuring begins. */
  readonly warmup: number;
}

export const DEFAULT_CONDITIONS: Conditions = {
  segmentSize: { seconds: 10 },
  maxDriftShare: DEFAULT_MAX_DRIFT_SHARE,
  keyframeInterval: 2,
  keyframeBulk: 0.2,
  // A two-hour MP4 with sound has a moov of about 4.6 MB.
  openingRate: 640,
  originDelay: 0.15,
  originRate: 20e6,
  originInR2: false,
  storeDelay: 0.105,
  nearDelay: 0.007,
  locations: 30,
  locationZipf: 1,
  nearCache: { percent: 10 },
  edgeDelay: 0.02,
  viewerRate: 50e6,
  fillLag: 0,
  buffer: BUFFER_SECONDS,
  requestSize: 4 * MiB,
  snap: true,
  hints: true,
  everySeek: false,
  proxy: false,
  logsReplies: false,
  warmup: 1 / 3,
};

/** A single server whose store is its own disk. */
export const ONE_PROXY = {
  proxy: true,
  locations: 1,
  nearCache: { bytes: 0 },
  storeDelay: 0,
  nearDelay: 0,
  hints: false,
  maxDriftShare: undefined,
} satisfies Partial<Conditions>;
