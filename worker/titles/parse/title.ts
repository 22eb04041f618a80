import type { Extent } from '../../common/extent.ts';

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
  /** Bits a second, as declared; 0 where the manifest does not say. */
  readonly bandwidth: number;
  /** The ids of the audio renditions that go with this video, the default first. */
  readonly audio: readonly string[];
  /** What a player reads before any segment: the media playlist, or the `sidx`. */
  readonly listings: readonly Resource[];
  /** In time order. Never empty. */
  readonly segments: readonly Segment[];
}

/** An on-demand HLS or DASH stream. */
export interface Title {
  readonly format: TitleFormat;
  readonly url: string;
  readonly duration: number;
  /** In the manifest's order. At least one is video or audio. */
  readonly renditions: readonly Rendition[];
  /** The URLs of decryption keys. */
  readonly keys: readonly string[];
}

/** Makes a manifest's URI absolute. Throws a TypeError for one that is malformed. */
export type Resolve = (uri: string, base: string) => string;

/** A manifest that cannot be made into a title. The message is a short sentence that says why. */
export class ManifestError extends Error {
  override readonly name = 'ManifestError';
}

/** The format that a path's extension promises, if it is a manifest's. */
export function manifestFormat(url: string): TitleFormat | undefined {
  const extension = /^[^?#]*\.(m3u8?|mpd)(?:$|[?#])/i.exec(url)?.[1];
  return extension === undefined ? undefined : extension.toLowerCase() === 'mpd' ? 'dash' : 'hls';
}

export const isManifestType = (contentType: string | null | undefined) => /mpegurl|dash\+xml/i.test(contentType ?? '');

/** Whether a file's name or type marks it as a playlist or an MPD. */
export const isManifest = (url: string, contentType?: string) =>
  manifestFormat(url) !== undefined || isManifestType(contentType);

/** The path up to and including its last slash. */
export const folderOf = (url: string) => url.slice(0, (url.split('?', 1)[0] as string).lastIndexOf('/') + 1);

/** The position of the segment that holds `time`; the first or the last for a time outside them all. */
export function segmentAt(segments: readonly Segment[], time: number): number {
  let low = 0;
  let high = segments.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >>> 1;
    if ((segments[middle] as Segment).time <= time + 1e-6) low = middle;
    else high = middle - 1;
  }
  return low;
}

export const endOf = (segment: Segment) => segment.time + segment.duration;

/** The segments that a player needs for the time from `from` up to `to`. */
export function segmentsDuring(segments: readonly Segment[], from: number, to: number): Segment[] {
  const during: Segment[] = [];
  let at = segmentAt(segments, from);
  for (let next = segments[at]; next && next.time < to - 1e-6; next = segments[++at]) {
    if (endOf(next) > from + 1e-6) during.push(next);
  }
  return during;
}
