import type { Extents } from '../common/extent.ts';

/** `bytes` stands for a file with no usable index, which is kept by position and whose seeks are never moved. */
export type MediaFormat = 'mp4' | 'fmp4' | 'webm' | 'hls' | 'dash' | 'bytes';

/**
 * Where a player reads, for each keyframe, within one stretch of the file. An interleaved file has one lane; a track
 * stored apart from the others has its own. Neither column ever decreases.
 */
export interface Lane {
  /** The first byte that any of the lane's tracks needs to play from the keyframe. */
  readonly start: readonly number[];
  /** The end (exclusive) of the bytes needed to play one second past the keyframe. */
  readonly end: readonly number[];
  /** The end (exclusive) of the lane's last sample. */
  readonly limit: number;
}

/**
 * The places where playback can begin, in columns so that hours of video stay small. Plain JSON.
 * For HLS and DASH a keyframe is a segment's start, and offsets lie in an imagined file of the segments in time order.
 */
export interface MediaIndex {
  readonly format: MediaFormat;
  readonly duration: number;
  readonly size: number;
  /** What a player reads to open the file: header boxes, `moov`, Cues, `sidx`. */
  readonly opening: Extents;
  /** Seconds on the player's timeline: at least one, ascending, none negative. */
  readonly times: readonly number[];
  /**
   * Seconds by which every time but the first lies past its keyframe. Chromium aims a seek early by the audio's
   * pre-roll (Opus: 87 ms), so a seek to the keyframe's own time would load the whole group before it.
   */
  readonly seekDelay?: number;
  /** The position of each keyframe itself (of its fragment or cluster where the container indexes those). */
  readonly offsets: readonly number[];
  /** At least one. The first holds the keyframes. */
  readonly lanes: readonly Lane[];
}

/** Random access to a file. Each call may cost a round trip to the origin. */
export interface ByteSource {
  readonly size: number;
  /** Exactly the bytes from `start` up to `end` (exclusive), which must lie within the file. */
  read(start: number, end: number): Promise<Uint8Array>;
}

/** An index, or in a short sentence why the file has none. */
export type Indexing = { readonly index: MediaIndex } | { readonly unindexed: string };
