import type { Extent } from '../common/extent.ts';
import type { Description } from '../origin/description.ts';

/** What viewers did with a file, whether or not the Ledger knows it yet. */
export type DemandEvent = {
  readonly key: string;
  /** The path that the viewer used, where it has query parameters that `key` leaves out. */
  readonly source?: string | undefined;
  /** The version served; absent if the Worker found no manifest. */
  readonly version?: string | undefined;
} & (
  | {
      /** A player began to read at `offset`, and the cache had the bytes up to `keptUntil`. */
      readonly type: 'read';
      readonly offset: number;
      readonly keptUntil: number;
    }
  | { readonly type: 'seek'; readonly time: number; readonly instant: boolean }
  | { readonly type: 'watched'; readonly extent: Extent }
  /** A player fetched a title's segment. It `leads` if it is video, or the title has none. */
  | {
      readonly type: 'fetched';
      readonly rendition: number;
      readonly segment: number;
      readonly leads: boolean;
      /** The title lists it as stored, but KV had no manifest for it. */
      readonly lost?: boolean;
    }
  /** A player asked about the file, so it is worth indexing. */
  | { readonly type: 'asked' }
);

/** What the Worker found out about a cached version. */
export type Finding = { readonly key: string; readonly version: string } & (
  | { readonly type: 'confirmed'; readonly at: number; readonly description: Description }
  | { readonly type: 'changed' }
  | { readonly type: 'missing'; readonly piece: Extent }
  | { readonly type: 'unproven-mirror' }
);

export type LedgerEvent = DemandEvent | Finding;

export function isDemand(event: LedgerEvent): event is DemandEvent {
  return ['read', 'seek', 'watched', 'fetched', 'asked'].includes(event.type);
}
