import { messageOf } from '../common/log.ts';
import { weightOf } from '../common/lru.ts';
import type { Unshareable } from '../origin/description.ts';
import type { OriginFault } from '../origin/origin.ts';
import type { OriginTask } from '../origin/pool.ts';
import type { Manifest } from '../store/manifest.ts';
import { videoVersion } from '../store/names.ts';
import type { StoreScope } from '../store/near-cache.ts';
import type { StoreFault } from '../store/store-guard.ts';
import type { Edge } from './edge.ts';

/** The file that a request is about. */
export interface Target {
  /** The origin's path with the query that selects the file: what it is cached under. */
  readonly key: string;
  /** What the origin is asked for: `key`, plus any parameters that `IGNORE_QUERY` leaves out of it. */
  readonly source: string;
  /** `/_/s/<token>` for a signed URL, else empty. Links back to the edge must begin with it. */
  readonly signedPrefix: string;
}

/** One request about one file. */
export interface Visit extends StoreScope, Target {
  readonly edge: Edge;
  readonly request: Request;
  readonly url: URL;
  readonly begunAt: number;
}

/** Why the cache did not help with a reply, or with part of one. */
export type Bypass =
  | Unshareable
  | OriginFault
  | StoreFault
  | 'credentials'
  | 'unknown-length'
  | 'piece-missing'
  | 'replica-full'
  | 'origin-refused'
  | 'live'
  | 'playlist-moved'
  | 'unusable-manifest';

const ROUTINE: ReadonlySet<Bypass> = new Set([
  'credentials',
  'private',
  'no-store',
  'vary',
  'not-media',
  'origin-status',
  'replica-full',
  'live',
  'key',
]);

/** Causes that lie in a file or in its origin's set-up, and so are worth an operator's look. */
const LASTING: ReadonlySet<Bypass> = new Set([
  'private',
  'no-store',
  'vary',
  'no-validator',
  'unsteady-validator',
  'unknown-length',
  'origin-encoded',
  'redirect-not-allowed',
  'playlist-moved',
  'unusable-manifest',
  'live',
  'credentials',
]);
const TELL_AGAIN_MS = 60_000;

function tellNotCached(visit: Visit, declined: Bypass, error: unknown): void {
  const { key, edge } = visit;
  if (Date.now() - (edge.toldNotCached.get(key) ?? 0) < TELL_AGAIN_MS) return;
  edge.toldNotCached.set(key, Date.now(), weightOf(key));
  const reason = error === undefined ? undefined : messageOf(error);
  edge.reporter.add(visit, { type: 'not-cached', key, why: { declined, reason } });
}

export function noteBypass(visit: Visit, cause: Bypass, error?: unknown): void {
  const { reporter, log } = visit.edge;
  reporter.traffic.bypasses[cause] = (reporter.traffic.bypasses[cause] ?? 0) + 1;
  log(ROUTINE.has(cause) ? 'info' : 'warn', 'bypass', { cause, path: visit.key, error });
  if (LASTING.has(cause)) tellNotCached(visit, cause, error);
}

/** The origin has shown that the cached version is gone: this isolate stops using it at once, and tells the Ledger. */
export function noteChange(visit: Visit, version: Manifest['version'] | undefined): void {
  const { manifests, sharedReads, reporter, changes } = visit.edge;
  noteBypass(visit, 'file-changed');
  sharedReads.clear();
  if (version === undefined) {
    changes.set(visit.key, Date.now(), weightOf(visit.key));
    return;
  }
  manifests.retire(videoVersion(version));
  reporter.add(visit, { type: 'changed', key: visit.key, version });
}

/** Reads the visit's file as nobody in particular, unless the viewer's `headers` are given. */
export function originTask({ edge, calls, source }: Visit, headers?: Headers): OriginTask {
  return { pool: edge.pool, calls, path: source, headers };
}
