// What the helper knows of each player library. It imports none of them, and knows each by its shape.

/** The part of an hls.js instance that the helper uses. */
export interface HlsPlayer {
  readonly url: string | null;
}

/** The part of a dash.js player that the helper uses. */
export interface DashPlayer {
  getSource(): string | object;
  seek(time: number): void;
}

/** The part of a Shaka player that the helper uses. */
export interface ShakaPlayer {
  getAssetUri(): string | null;
  getConfiguration(): { streaming: { inaccurateManifestTolerance: number } };
  configure(name: string, value: number): unknown;
}

type Cues = ArrayLike<{ readonly startTime: number }>;
type Tracks = ArrayLike<{ readonly kind: string; readonly cues: Cues | null }>;

/** The part of a video.js player that the helper uses. */
export interface VideoJsPlayer {
  currentSrc(): string;
}

export type Player = HlsPlayer | DashPlayer | ShakaPlayer | VideoJsPlayer;

/** What libraries leave on the video and on the elements around it. */
interface Marks {
  player?: VideoJsPlayer & { textTracks(): Tracks };
  ui?: { getControls(): { getLocalPlayer(): ShakaPlayer | null; getChapters?(): Cues } | null };
  plyr?: { config?: { markers?: { points?: { time: number }[] } } };
  textTracks?: Tracks;
  src?: unknown;
}

const marksOn = (element: Element | null | undefined) => (element ?? {}) as Marks;
const videoJsOf = (video: Element) => marksOn(video.closest('.video-js')).player;
const shakaControlsOf = (video: Element) => marksOn(video).ui?.getControls?.();

/** The element that stands for the video in the page: a custom element such as `<hls-video>`, or the video itself. */
export const hostOf = (video: Element): Element => (video.getRootNode() as Partial<ShadowRoot>).host ?? video;

/** video.js and Shaka's controls can be found from the video. Other players must be given to `attach`. */
export const playerOf = (video: Element): Player | undefined =>
  videoJsOf(video) ?? shakaControlsOf(video)?.getLocalPlayer() ?? undefined;

export function addressOf(player: Player): string | null {
  try {
    if ('getAssetUri' in player) return player.getAssetUri();
    if ('currentSrc' in player) return player.currentSrc();
    const source = 'getSource' in player ? player.getSource() : player.url;
    return typeof source === 'string' ? source : null;
  } catch {
    // dash.js throws until it has a source.
    return null;
  }
}

/** `<hls-video>` and its kin have the playlist as their own `src`. Vidstack leaves it in a `<source>`. */
export function playlistNamedBy(video: Element): string | undefined {
  const { src } = marksOn(hostOf(video));
  if (typeof src === 'string' && /^(?!blob:)./.test(src)) return src;
  return video.querySelector<HTMLSourceElement>('source[type*=mpegurl i],source[type*=dash i]')?.src;
}

/** The times at which chapters begin, wherever the library keeps them. */
export function chapterStarts(video: HTMLMediaElement): number[] {
  const vidstack = marksOn(video.closest('media-player'));
  const tracks = [video.textTracks, videoJsOf(video)?.textTracks(), vidstack.textTracks]
    .flatMap((list) => Array.from((list ?? []) as Tracks))
    .filter(({ kind }) => kind === 'chapters');
  const cues = [...tracks.map((track) => track.cues), shakaControlsOf(video)?.getChapters?.()];
  return [
    ...cues.flatMap((list) => Array.from(list ?? [], (cue) => cue.startTime)),
    ...(marksOn(video).plyr?.config?.markers?.points ?? []).map((point) => point.time),
  ];
}

const SHAKA_TOLERANCE = 'streaming.inaccurateManifestTolerance';

/** Shaka otherwise fetches from 2 s before each seek, which is the segment before a landing. Returns the undoing. */
export function prepare(player: Player | undefined): (() => void) | undefined {
  if (!player || !('getAssetUri' in player)) return undefined;
  const tolerance = player.getConfiguration().streaming.inaccurateManifestTolerance;
  if (tolerance === 0) return undefined;
  player.configure(SHAKA_TOLERANCE, 0);
  // A destroyed player has no source, and throws if it is configured.
  return () => player.getAssetUri() && player.configure(SHAKA_TOLERANCE, tolerance);
}
