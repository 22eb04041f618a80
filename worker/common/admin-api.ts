/** The JSON of the admin routes, shared by the Worker, the console and the command line. */

import type { ClusterStats } from './cluster-api.ts';

export const BYTE_SOURCES = ['memory', 'cache', 'r2', 'replica', 'origin'] as const;
export type ByteSourceName = (typeof BYTE_SOURCES)[number];

/** Starts or seeks by where their first bytes came from. `waitMs` is the sum of the Worker's times to open that source. */
export type FirstBytes = Record<ByteSourceName, { count: number; waitMs: number }>;

export interface Traffic {
  requests: number;
  starts: number;
  instantStarts: number;
  seeks: number;
  instantSeeks: number;
  firstBytes: { starts: FirstBytes; seeks: FirstBytes };
  /** Bytes sent to viewers. `cache` is the Cache API. */
  bytesServed: Record<ByteSourceName, number>;
  /** Bytes that the Ledger read from the origin, to index and to fill. */
  fillBytes: number;
  /** Replies that the cache could not help, in whole or in part, by cause. */
  bypasses: Record<string, number>;
  /** By the origin's URL. `delayMs` is the sum over successful requests. */
  origins: Record<string, { requests: number; failures: number; delayMs: number }>;
}

/** `GET /_/admin/stats`. The traffic counts run from the first request ever. */
export interface Stats extends Traffic {
  policy: string;
  storedBytes: number;
  budgetBytes: number;
  videos: number;
  pieces: number;
  /** Videos and files that wait to be indexed, filled, trimmed or published. */
  pending: number;
  /** Files whose fills keep failing, and are retried with growing pauses. */
  failing: number;
  /** From 0 to 1; null before the first seek. */
  instantSeekShare: number | null;
  /** The share of seeks whose first bytes came from memory or the Cache API. */
  nearSeekShare: number | null;
  byteHitRatio: number | null;
  /** Present when `CLUSTER_REPLICAS` is set. */
  cluster?: ClusterStats;
}

/** One step of `GET /_/admin/history`, which answers `{stepSeconds, samples}` for the last day, oldest first. */
export interface HistorySample extends Traffic {
  /** Milliseconds since 1970. Steps with no traffic are left out. */
  at: number;
  storedBytes: number;
}

export interface History {
  stepSeconds: number;
  samples: HistorySample[];
}

export interface VideoSummary {
  src: string;
  format: string;
  /** Why the file has no index, if so. Its times are then notional. */
  unindexed?: string;
  size: number;
  duration: number;
  storedBytes: number;
  plays: number;
  /** Milliseconds since 1970. */
  lastPlayed: number;
  /** Kept stretches as [from, to], in seconds. */
  kept: [number, number][];
  /** Seeks that landed in each of 100 equal parts of the video. */
  seeks: number[];
}

/** `GET /_/admin/videos?q=&after=&limit=`, in order of `src`. Pass `next` as `after` for the following page. */
export interface VideoPage {
  videos: VideoSummary[];
  next: string | null;
}

/** `POST /_/admin/warm?src=[&wait=1][&strength=]`: 200 once `done`, otherwise 202. */
export interface WarmResult {
  src: string;
  done: boolean;
  size: number;
  wantedBytes: number;
  storedBytes: number;
  /** The first of a title's parts that cannot be cached, if any. The rest of the title is. */
  leftOut?: readonly string[];
}

/** `POST /_/admin/purge?src=` or `?prefix=`. */
export interface PurgeResult {
  purged: number;
}

/** The body of every error under `/_/`. */
export interface ErrorBody {
  error: string;
  /** The name of the cause, where a file is not cached or the origin fails. */
  cause?: string;
  /** With `cause`: the header, host or file that it lies in. */
  reason?: string;
}
