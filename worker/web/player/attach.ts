import { jump, type SeekMap } from '../../layout/jump.ts';
import { interceptSeeks } from './intercept.ts';
import { MapFeed } from './map-feed.ts';
import { Playhead } from './playhead.ts';
import { type AttachOptions, sourceOf } from './source.ts';

/** The `detail` of a `snapseek` event. Times are in seconds. */
export interface Snap {
  readonly requested: number;
  readonly time: number;
  readonly from: number;
  readonly reason: 'back' | 'forward';
}

export interface Snapper {
  /** The kept points of the video's present source; undefined until the edge has answered. */
  readonly map: SeekMap | undefined;
  /** Fetches the map now. It never rejects. */
  refresh(): Promise<SeekMap | undefined>;
  /** Seeks to the very time given. */
  seekExact(time: number): void;
  /** Leaves the video and its player as they were before {@link attach}. */
  detach(): void;
}

declare global {
  interface GlobalEventHandlersEventMap {
    /** Fired on a video before its seek is moved. It bubbles, and `preventDefault()` keeps the seek exact. */
    snapseek: CustomEvent<Snap>;
  }
}

/** Shorter moves are frame steps, or a streaming player's nudges over a gap. */
const SHORTEST_SNAPPED_SECONDS = 1;
/** Browsers round the time that they are given. */
const SAME_TIME_SECONDS = 0.001;

const PLAYHEAD_EVENTS = ['timeupdate', 'playing', 'pause', 'waiting', 'ratechange', 'emptied'];
/** Signs that a seek may be coming. */
const ACTIVITY_EVENTS = ['loadedmetadata', 'play', 'timeupdate', 'pointerenter', 'focus'];

/** Kept on the element, so that a page with both the script tag and the module has one snapper for each video. */
const SNAPPER = Symbol.for('snapseek');

export const snapperOf = (video: HTMLMediaElement): Snapper | undefined => Reflect.get(video, SNAPPER);

export function isBuffered({ buffered }: HTMLMediaElement, time: number): boolean {
  for (let range = 0; range < buffered.length; range++) {
    if (buffered.start(range) <= time && time < buffered.end(range)) return true;
  }
  return false;
}

/** A streaming player that seeks to its own start position is already loading from there. */
const isStreamStarting = ({ currentSrc, buffered, played }: HTMLMediaElement) =>
  !/^http/.test(currentSrc) && buffered.length + played.length === 0;

/**
 * Makes the video's seeks land on points that the edge keeps. Called again for the same video, it returns the same
 * {@link Snapper}, or a new one in its place if options are given.
 *
 * @example
 * attach(document.querySelector('video'));
 * attach(video, { player: hls });
 */
export function attach(video: HTMLMediaElement, options?: AttachOptions): Snapper {
  if (!(video instanceof HTMLMediaElement)) throw new TypeError('Snapseek: attach() needs a <video> element.');
  const earlier = snapperOf(video);
  if (earlier && !options) return earlier;
  earlier?.detach();

  const playhead = new Playhead(video);
  const listening = new AbortController();
  let feed: MapFeed | undefined;
  /** The target of the seek under way, once that has been judged. */
  let judged = Number.NaN;

  function currentFeed(): MapFeed | undefined {
    const url = sourceOf(video, options ?? {})?.mapUrl;
    if (url !== feed?.url) feed = url ? new MapFeed(url) : undefined;
    return feed;
  }

  function landingFor(requested: number): number {
    const map = currentFeed()?.map;
    const from = playhead.depart();
    if (!map || isStreamStarting(video) || !(requested > 0 && requested < (video.duration || map.duration)))
      return requested;
    if (Math.abs(requested - from) < SHORTEST_SNAPPED_SECONDS || isBuffered(video, requested)) return requested;
    const { time, reason } = jump(map, requested, from);
    if (reason !== 'back' && reason !== 'forward') return requested;
    const detail: Snap = { requested, time, from, reason };
    const allowed = video.dispatchEvent(new CustomEvent('snapseek', { detail, bubbles: true, cancelable: true }));
    return allowed ? time : requested;
  }

  const seeks = interceptSeeks(video, options?.player, {
    before(requested) {
      if (!video.seeking) playhead.note();
      return landingFor(requested);
    },
    after() {
      judged = video.currentTime;
      playhead.note();
    },
  });

  /** Native controls, media keys and `fastSeek` do not pass through script, and are moved once they have begun. */
  function onSeeking(): void {
    const requested = video.currentTime;
    if (Math.abs(requested - judged) < SAME_TIME_SECONDS) return;
    const time = landingFor(requested);
    judged = requested;
    if (time === requested) playhead.note();
    else seeks.exact(time);
  }

  async function beginAtRequestedTime(): Promise<void> {
    const start = sourceOf(video, options ?? {})?.start;
    if (!start) return;
    await currentFeed()?.refreshIfDue();
    if (video.currentTime < SHORTEST_SNAPPED_SECONDS && !listening.signal.aborted) video.currentTime = start;
  }

  /** A page of videos that wait to be played fetches no maps. */
  function onSource(): void {
    if (video.preload !== 'none' || video.readyState > 0) currentFeed()?.refreshIfDue();
  }

  // Capturing puts these ahead of a streaming player's listeners, which then see only the landing.
  const on = (type: string, listener: () => void) =>
    video.addEventListener(type, listener, { capture: true, signal: listening.signal });
  on('seeking', onSeeking);
  on('loadstart', onSource);
  on('loadedmetadata', beginAtRequestedTime);
  for (const type of ACTIVITY_EVENTS) on(type, () => currentFeed()?.refreshIfDue());
  for (const type of PLAYHEAD_EVENTS) {
    on(type, () => {
      if (video.seeking) return;
      judged = Number.NaN;
      playhead.note();
    });
  }
  playhead.note();
  onSource();
  if (video.readyState > 0) beginAtRequestedTime();

  const snapper: Snapper = {
    get map() {
      return currentFeed()?.map;
    },
    refresh: async () => currentFeed()?.refresh(),
    seekExact: seeks.exact,
    detach() {
      if (listening.signal.aborted) return;
      listening.abort();
      seeks.restore();
      Reflect.deleteProperty(video, SNAPPER);
    },
  };
  Reflect.set(video, SNAPPER, snapper);
  return snapper;
}
