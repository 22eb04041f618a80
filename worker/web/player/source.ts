import { isStreamed } from './engine.ts';
import { addressOf, type Player, playerOf, playlistNamedBy } from './libraries.ts';

export interface AttachOptions {
  /** The playlist's URL on the edge, for a video that plays from a `blob:`. Or set `data-snapseek-src` on the video. */
  src?: string;
  /** An hls.js, dash.js, Shaka or video.js player, which is asked for its source and so followed from title to title. */
  player?: Player;
  /** Leaves alone any source that is not on this URL's host. By default, each source's own host is asked for a map. */
  edge?: string;
  /** The page's own seek bar: an element whose width spans the video. Or set `data-snapseek-bar` to a selector. */
  seekBar?: Element;
  /** The pixels at each end of `seekBar` that are no part of its scale: for a range input, half the thumb's width. */
  seekBarInset?: number;
  /** `false` sends no hints, as does `data-snapseek-hints="off"`. */
  hints?: boolean;
}

export interface Source {
  /** The edge's scheme and host. */
  readonly edge: string;
  /** The video's path there, with its query and any signature. */
  readonly path: string;
  /** Where a `/_/seek` source asks to begin. A `<video>` ignores the `#t=` of the redirect that answers it. */
  readonly start: number;
}

function addressPlayedBy(video: HTMLMediaElement): string | undefined {
  if (!isStreamed(video)) return video.currentSrc;
  const player = playerOf(video);
  return (player && addressOf(player)) || playlistNamedBy(video);
}

/** What the video plays now, if an edge may have a map of it. */
export function sourceOf(video: HTMLMediaElement, { src, player, edge }: AttachOptions): Source | undefined {
  const address = src || (player && addressOf(player)) || video.dataset.snapseekSrc || addressPlayedBy(video);
  if (!address) return undefined;
  try {
    const { protocol, origin, pathname, search, searchParams } = new URL(address, document.baseURI);
    if (!/^https?:/.test(protocol) || (edge && new URL(edge, document.baseURI).origin !== origin)) return undefined;
    const viaSeek = pathname === '/_/seek';
    return {
      edge: origin,
      path: viaSeek ? (searchParams.get('src') ?? '') : pathname + search,
      start: viaSeek && address === video.currentSrc ? Number(searchParams.get('t')) : 0,
    };
  } catch {
    // A malformed URL is the video's to report, and must not break its seeks.
    return undefined;
  }
}

export const routeOf = ({ edge, path }: Source, route: 'map' | 'hint') =>
  `${edge}/_/${route}?src=${encodeURIComponent(path)}`;
