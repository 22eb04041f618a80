// What an index holds of an HLS or DASH title. Only the shapes are here, since they are stored; see worker/titles.
import type { Extent } from '../common/extent.ts';

export type TitleFormat = 'hls' | 'dash';

/** A whole file, or with `range` a part of one. */
export interface Resource {
  readonly url: string;
  readonly range?: Extent | undefined;
}

export interface Segment extends Resource {
  /** Seconds from the title's start. */
  readonly time: number;
  readonly duration: number;
  /** Segments with the same init segment share one object. */
  readonly init?: Resource | undefined;
}

/** `video` may have its audio inside. `other` is subtitles, thumbnails and trick play, which no seek waits for. */
export type RenditionKind = 'video' | 'audio' | 'other';

export interface Rendition {
  /** Unique within the title. For HLS, the URL of the media playlist. */
  readonly id: string;
  readonly kind: RenditionKind;
  /** Bits a second, as declared; 0 where the playlist does not say. */
  readonly bandwidth: number;
  /** The ids of the audio renditions that go with this video, the default first. */
  readonly audio: readonly string[];
  /** What a player reads before any segment: the media playlist, or the `sidx`. */
  readonly listings: readonly Resource[];
  /** In time order. Never empty. */
  readonly segments: readonly Segment[];
}

/** A part of a title that is not cached. `path` is the file at fault. */
export interface LeftOut {
  readonly path: string;
  readonly reason: string;
}

/** An on-demand HLS or DASH stream. */
export interface Title {
  readonly format: TitleFormat;
  readonly url: string;
  readonly duration: number;
  /** In the playlist's order. At least one is video or audio. */
  readonly renditions: readonly Rendition[];
  /** The URLs of decryption keys. */
  readonly keys: readonly string[];
  /** The renditions that could not be read, if any. */
  readonly leftOut?: readonly LeftOut[];
}

/** A rendition's segments in columns, at about a tenth of their size as plain JSON. */
export interface PackedRendition extends Omit<Rendition, 'segments'> {
  readonly prefix: string;
  readonly suffix: string;
  readonly names: readonly string[];
  /** In microseconds. `gaps` has the time between a segment and the end of the one before. */
  readonly durations: readonly number[];
  readonly gaps: readonly number[];
  /** Empty, or each segment's first byte and length; a length of 0 is a whole file. */
  readonly ranges: readonly number[];
  /** Each segment at which the init segment changes. */
  readonly inits: readonly { readonly at: number; readonly init?: Resource | undefined }[];
}

export interface PackedTitle extends Omit<Title, 'renditions'> {
  readonly renditions: readonly PackedRendition[];
}

/** All that shapes a title's imagined file, beside the title itself. */
export interface Choice {
  /** The ids of the renditions to keep: at least one. */
  readonly kept: readonly string[];
  /** Further renditions whose first segment is kept, since players begin on one and soon climb to another. */
  readonly opened: readonly string[];
  /** What the segments' estimated sizes are multiplied by, to match the true ones. */
  readonly scale: number;
  /** The true size of the opening, once it is known. */
  readonly openingBytes?: number;
}
