import type { ByteSourceName } from '../common/admin-api.ts';
import type { Extent } from '../common/extent.ts';
import type { Description } from '../origin/description.ts';
import type { Manifest } from '../store/manifest.ts';
import type { Declined } from './inspection.ts';

/** Where a reply's first bytes really came from, and how long the Worker took to open that source. */
export interface Opened {
  readonly source: ByteSourceName;
  readonly waitMs: number;
}

/** What viewers did with a file, whether or not the Ledger knows it yet. */
export type DemandEvent = {
  readonly key: string;
  /** The path that the viewer used, where it has query parameters that `key` leaves out. */
  readonly source?: string | undefined;
  /** The version served; absent if the Worker found no manifest. */
  readonly version?: string | undefined;
  /** On a start or a seek: its viewer has been counted already, or has watched too little to be counted again. */
  readonly isRepeat?: boolean;
} & (
  | {
      /** A player began to read at `offset`, and the cache had the bytes up to `keptUntil`. */
      readonly type: 'read';
      readonly offset: number;
      readonly keptUntil: number;
      readonly opened?: Opened;
    }
  | {
      readonly type: 'seek';
      readonly time: number;
      readonly instant: boolean;
      readonly opened?: Opened;
      /** It was only told to `/_/seek`. The stats count it now, and the policy when its read is `announced`. */
      readonly isUnread?: boolean;
    }
  | ({ readonly type: 'announced'; readonly isStart: boolean; readonly opened: Opened } & (
      | { readonly offset: number }
      | { readonly time: number }
    ))
  | { readonly type: 'watched'; readonly extent: Extent }
  /** A player fetched a title's segment. It `leads` if it is video, or the title has none. */
  | {
      readonly type: 'fetched';
      readonly rendition: number;
      readonly segment: number;
      readonly leads: boolean;
      /** Its bytes were offered, which tells the policy of them. */
      readonly offered?: boolean;
    }
  /** A player asked about the file, so it is worth indexing. */
  | { readonly type: 'asked' }
);

/** What the Worker found out about a cached version. */
export type Finding = { readonly key: string; readonly version: string } & (
  | { readonly type: 'confirmed'; readonly at: number; readonly description: Description; readonly withToken: boolean }
  | { readonly type: 'changed' }
  | { readonly type: 'missing'; readonly pack: string }
  | { readonly type: 'unproven-mirror' }
);

/** What the Worker only suspects, or has to say of a file that is not cached. */
export type Remark =
  | { readonly type: 'doubted'; readonly key: string; readonly version: string; readonly source: string }
  | { readonly type: 'not-cached'; readonly key: string; readonly version?: undefined; readonly why: Declined };

export type LedgerEvent = DemandEvent | Finding | Remark;

export const isRemark = (event: LedgerEvent) => event.type === 'doubted' || event.type === 'not-cached';

export function isDemand(event: LedgerEvent): event is DemandEvent {
  return ['read', 'seek', 'watched', 'fetched', 'asked', 'announced'].includes(event.type);
}

/** Whether it comes of a request that was sent no byte of the video. */
export const isAsking = (event: DemandEvent) => event.type === 'asked' || (event.type === 'seek' && !!event.isUnread);

/** Bytes that have just passed from the origin to a viewer, read with no viewer's headers. It stands for `watched`. */
export interface Offer {
  /** The video's key and version. For a title, `key` is another file's. */
  readonly video: string;
  readonly version: string;
  readonly key: string;
  readonly description: Description;
  readonly checkedAt: number;
  readonly start: number;
  readonly bytes: Uint8Array;
  /** They were read with a viewer's token, so they can fill a version that the Ledger knows, but not name one. */
  readonly withToken: boolean;
}

/** What a Worker has of a video that it reports on; only the key if it has no manifest. */
export type HeldManifest = Pick<Manifest, 'key'> & Partial<Pick<Manifest, 'version' | 'revision'>>;

/** The Ledger's answer to a report, which spares the Worker reads of KV. */
export interface News {
  /** Whether passing bytes are worth offering. */
  readonly takesPassing: boolean;
  readonly manifests: readonly Manifest[];
  /** The keys of the held manifests that still stand. */
  readonly current: readonly string[];
  /** Held versions that the Ledger no longer has. */
  readonly gone: readonly string[];
  /** When any video was last purged or found to have changed, or 0. */
  readonly droppedAt: number;
}
