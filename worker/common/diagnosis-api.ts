/** The JSON of the admin routes that help to find out what is wrong. */

/** One entry of `GET /_/admin/not-cached`, which answers `{files}`, latest first. */
export interface NotCachedFile {
  /** Without its query, which may hold a token. */
  readonly path: string;
  readonly cause: string;
  /** Names the header, host or file, where there is one. */
  readonly reason?: string | undefined;
  /** Milliseconds since 1970. */
  readonly at: number;
}

/** `GET /_/admin/distances[?src=]`: the median time of each kind of call, from the location that answers. */
export interface Distances {
  /** Cloudflare's code for the location. */
  readonly location: string | undefined;
  /** Null where the Cache API keeps nothing. */
  readonly cacheMs: number | null;
  /** For a key that this location has not read lately. */
  readonly kvMs: number;
  readonly r2Ms: number;
  readonly ledgerMs: number;
  readonly origins: readonly OriginDistance[];
}

/** The figures are null without `src`, and where the origin does not give enough of that file to time. */
export interface OriginDistance {
  readonly origin: string;
  readonly delayMs: number | null;
  readonly bytesPerSecond: number | null;
}
