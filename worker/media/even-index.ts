import type { MediaFormat, MediaIndex } from './media-index.ts';

/** Bytes a second assumed where nothing says otherwise: 1.5 Mbit/s. */
export const ASSUMED_BYTE_RATE = 187_500;

const MAX_POSITIONS = 4096;

export interface EvenVideo {
  readonly duration: number;
  readonly size: number;
  /** Seconds between keyframes. */
  readonly interval: number;
  /** Bytes of header before the first frame. */
  readonly openingBytes?: number;
  readonly format?: MediaFormat;
}

/** The index of a video with a constant bitrate and evenly spaced keyframes. */
export function evenIndex({ duration, size, interval, openingBytes = 0, format = 'mp4' }: EvenVideo): MediaIndex {
  const offsetAt = (time: number) =>
    Math.min(size, openingBytes + Math.round((time / duration) * (size - openingBytes)));
  const times = Array.from({ length: Math.max(1, Math.ceil(duration / interval)) }, (_, at) => at * interval);
  const offsets = times.map(offsetAt);
  return {
    format,
    duration,
    size,
    opening: openingBytes > 0 ? [{ start: 0, end: openingBytes }] : [],
    times,
    offsets,
    lanes: [{ start: offsets, end: times.map((time) => offsetAt(time + 1)), limit: size }],
  };
}

/** Stands in for the index of a file that has none, so that layout and policies need no second path. */
export function positionalIndex(size: number): MediaIndex {
  const duration = Math.max(1, size) / ASSUMED_BYTE_RATE;
  return evenIndex({ duration, size, interval: Math.max(2, duration / MAX_POSITIONS), format: 'bytes' });
}
