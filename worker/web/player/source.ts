/** The part of an hls.js instance that the helper uses. */
export interface HlsPlayer {
  readonly url: string | null;
}

/** The part of a dash.js player that the helper uses. */
export interface DashPlayer {
  getSource(): string | object;
  seek(time: number): void;
}

export interface AttachOptions {
  /** The manifest's URL on the edge, for a video that plays from a `blob:`. Or set `data-snapseek-src` on the video. */
  src?: string;
  /** An hls.js or dash.js player, which is asked for the manifest's URL, and so followed from title to title. */
  player?: HlsPlayer | DashPlayer;
  /** Leaves alone any source that is not on this URL's host. By default, each source's own host is asked for a map. */
  edge?: string;
}

export interface Source {
  readonly mapUrl: string;
  /** Where a `/_/seek` source asks to begin. A `<video>` ignores the `#t=` of the redirect that answers it. */
  readonly start: number;
}

function manifestOf(player: HlsPlayer | DashPlayer): string | null {
  if (!('getSource' in player)) return player.url;
  try {
    const source = player.getSource();
    return typeof source === 'string' ? source : null;
  } catch {
    // dash.js throws until it has a source.
    return null;
  }
}

/** What the video plays now, if an edge may have a map of it. */
export function sourceOf(video: HTMLMediaElement, { src, player, edge }: AttachOptions): Source | undefined {
  const address = src || (player && manifestOf(player)) || video.dataset.snapseekSrc || video.currentSrc;
  if (!address) return undefined;
  try {
    const { protocol, origin, pathname, search, searchParams } = new URL(address, document.baseURI);
    if (!/^https?:/.test(protocol) || (edge && new URL(edge, document.baseURI).origin !== origin)) return undefined;
    const viaSeek = pathname === '/_/seek';
    const path = viaSeek ? (searchParams.get('src') ?? '') : pathname + search;
    return {
      mapUrl: `${origin}/_/map?src=${encodeURIComponent(path)}`,
      start: viaSeek && address === video.currentSrc ? Number(searchParams.get('t')) : 0,
    };
  } catch {
    // A malformed URL is the video's to report, and must not break its seeks.
    return undefined;
  }
}
