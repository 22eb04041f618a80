/** The recording of sampled viewers: what isolates send, and the JSON of `GET /_/admin/recording`. */

export const RECORDING_FORMAT = 'snapseek-recording';
export const RECORDING_VERSION = 1;

/** What a sampled viewer did with a video. Places are in `unit`, and times in milliseconds since 1970. */
export interface Sighting {
  readonly key: string;
  /** A short hash of the viewer and the video. The Ledger salts it before anything is stored. */
  readonly viewer: number;
  readonly unit: 'bytes' | 'seconds';
  readonly at: number;
  /** Where a start or a seek aimed, or where a reply began. */
  readonly from: number;
  /** Only for a reply: how far it got, and when it ended. */
  readonly sent?: { readonly to: number; readonly endedAt: number };
}

/** The path has no query, which may hold a token. */
export type RecordedVideo = [path: string, duration: number, size: number];

/**
 * A start or a seek to `from`; or, with the last two, a stretch that was sent. `video` is a place in the batch's videos.
 * Times are milliseconds since 1970, and places in a video are seconds.
 */
export type Mark = [at: number, session: string, video: number, from: number, to?: number, endedAt?: number];

export interface RecordedBatch {
  videos: RecordedVideo[];
  marks: Mark[];
}

/** Pass `next` as `after` for the following page. */
export interface RecordingPage {
  format: typeof RECORDING_FORMAT;
  version: number;
  /** `RECORD_VIEWERS`, as it is set now. */
  percent: number;
  batches: RecordedBatch[];
  next: string | null;
}

/** About how many bytes a sighting takes, in memory or as JSON. */
export const sizeOfSighting = ({ key }: Sighting) => 60 + key.length;
