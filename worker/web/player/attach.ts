import { jump, type SeekMap } from '../../layout/jump.ts';
import { isBuffered, isStreamed } from './engine.ts';
import { type Hinted, HintSender } from './hint-sender.ts';
import { interceptSeeks } from './intercept.ts';
import { Landings, SHORTEST_SNAPPED_SECONDS, type Snap } from './landings.ts';
import { playerOf, prepare } from './libraries.ts';
import { MapFeed } from './map-feed.ts';
import { Playhead } from './playhead.ts';
import { Pointer } from './pointer.ts';
import { timeUnder } from './seek-bar.ts';
import { type AttachOptions, routeOf, sourceOf } from './source.ts';

export interface Snapper {
  /** The kept points of the video's present source; undefined until the edge has answered. */
  readonly map: SeekMap | undefined;
  /** Fetches the map now. It never rejects. */
  refresh(): Promise<SeekMap | undefined>;
  /** Tells the edge that a seek to `time` is likely. Resolves with whether it would now be exact and quick. */
  hint(time: number): Promise<boolean>;
  /** Seeks to the very time given. */
  seekExact(time: number): void;
  /** Leaves the video and its player as they were before {@link attach}. */
  detach(): void;
}

declare global {
  interface GlobalEventHandlersEventMap {
    /** Fired on a video before its seek is moved. It bubbles, and `preventDefault()` keeps the seek exact. */
    snapseek: CustomEvent<Snap>;
    /** Fired on a video when the edge has brought a hint's bytes near. It bubbles. */
    snapseekhint: CustomEvent<Hinted>;
  }
}

/** All that the helper holds for one source. */
interface Session {
  readonly feed: MapFeed;
  readonly sender: HintSender;
  readonly landings: Landings;
}

/** Browsers round the time that they are given. */
const SAME_TIME_SECONDS = 0.001;

const REPEAT_AFTER_MS = [60, 250];

const PLAYHEAD_EVENTS = ['timeupdate', 'playing', 'pause', 'waiting', 'ratechange', 'emptied'];
/** Signs that a seek may be coming. */
const ACTIVITY_EVENTS = ['loadedmetadata', 'play', 'timeupdate', 'pointerenter', 'focus'];

/** Kept on the element, so that a page with both the script tag and the module has one snapper for each video. */
const SNAPPER = Symbol.for('snapseek');

export const snapperOf = (video: HTMLMediaElement): Snapper | undefined => Reflect.get(video, SNAPPER);

/**
 * Makes the video's seeks land on points that the edge keeps, and tells the edge of the seeks that it sees coming.
 * Called again for the same video, it returns the same {@link Snapper}, or a new one in its place if options are given.
 *
 * @example
 * attach(document.querySelector('video'));
 * attach(video, { player: hls });
 */
export function attach(video: HTMLMediaElement, given?: AttachOptions): Snapper {
  if (!(video instanceof HTMLMediaElement)) throw new TypeError('Snapseek: attach() needs a <video> element.');
  const earlier = snapperOf(video);
  if (earlier && !given) return earlier;
  earlier?.detach();

  const options = given ?? {};
  const listening = new AbortController();
  const playhead = new Playhead(video);
  const pointer = new Pointer((event) => timeUnder(event, video, options), hint, listening.signal);
  let session: Session | undefined;
  let restorePlayer: (() => void) | undefined;
  /** The target of the seek under way, once that has been judged. */
  let judged = Number.NaN;
  /** A short move on the seek bar is no sign of another. */
  let mayBeSkipping = false;

  function current(): Session | undefined {
    const source = listening.signal.aborted ? undefined : sourceOf(video, options);
    if ((source && routeOf(source, 'map')) === session?.feed.url) return session;
    session?.feed.close();
    session = undefined;
    if (source) {
      const sender = new HintSender(routeOf(source, 'hint'), onNear);
      session = { feed: new MapFeed(routeOf(source, 'map')), sender, landings: new Landings(video, sender.hints) };
    }
    return session;
  }

  async function hint(time: number): Promise<boolean> {
    if (isBuffered(video, time)) return true;
    const { feed, sender } = current() ?? {};
    const fetched = feed?.refreshIfDue();
    if (!feed?.map) await fetched;
    const map = feed?.map;
    if (!map?.duration || !sender) return false;
    if (options.hints ?? video.dataset.snapseekHints !== 'off') await sender.send(map, time);
    return sender.hints.covers(time) || jump(map, time).reason === 'cached';
  }

  /** A drag that has come to rest was snapped on its way, and can now be put where the pointer is. */
  function onNear(detail: Hinted): void {
    const { landings, sender } = current() ?? {};
    const requested = landings?.moved?.requested;
    if (pointer.isDragging && requested && sender?.hints.covers(requested)) seekExact(requested);
    video.dispatchEvent(new CustomEvent('snapseekhint', { detail, bubbles: true, composed: true }));
  }

  function hintNextSkip(): void {
    const time = mayBeSkipping ? session?.sender.hints.nextSkip(session.feed.map, video.currentTime) : undefined;
    if (time !== undefined) hint(time);
  }

  function landingFor(requested: number, begun: boolean): number {
    const resumes = playhead.isUnmoved && !pointer.isOnBar;
    const { position } = playhead;
    const from = playhead.depart(requested);
    const { feed, landings } = current() ?? {};
    if (feed?.map?.duration) restorePlayer = prepare(options.player ?? playerOf(video)) ?? restorePlayer;
    mayBeSkipping = !pointer.isOnBar && !resumes;
    return landings?.land(feed?.map, { requested, position, from, begun, resumes }) ?? requested;
  }

  const seeks = interceptSeeks(video, options.player, {
    before(requested) {
      if (!video.seeking) playhead.note();
      return landingFor(requested, false);
    },
    after() {
      judged = video.currentTime;
      playhead.note();
    },
  });

  function seekExact(time: number): void {
    const { landings, sender } = current() ?? {};
    if (landings) landings.moved = undefined;
    sender?.hints.land(undefined, time);
    seeks.exact(time);
  }

  /** Native controls and media keys do not pass through script, and are moved once they have begun. */
  function onSeeking(): void {
    const requested = video.currentTime;
    if (!(Math.abs(requested - judged) < SAME_TIME_SECONDS)) {
      const time = landingFor(requested, true);
      judged = requested;
      if (time === requested) playhead.note();
      else divert(time);
    }
    hintNextSkip();
  }

  /** Chromium now and then goes on waiting for the first target's bytes. Another seek breaks off that read. */
  function divert(time: number): void {
    seeks.exact(time);
    if (isStreamed(video)) return;
    function repeat(): void {
      if (!video.seeking || !(Math.abs(judged - time) < SAME_TIME_SECONDS)) return;
      // It ignores a seek to the time that it is already seeking.
      seeks.exact(time + SAME_TIME_SECONDS);
      seeks.exact(time);
    }
    for (const ms of REPEAT_AFTER_MS) setTimeout(repeat, ms);
  }

  function onPlayhead(): void {
    if (video.seeking) return;
    judged = Number.NaN;
    session?.sender.hints.watch(playhead.progress());
    playhead.note();
    hintNextSkip();
  }

  async function beginAtRequestedTime(): Promise<void> {
    const start = sourceOf(video, options)?.start;
    if (!start) return;
    await current()?.feed.refreshIfDue();
    if (video.currentTime < SHORTEST_SNAPPED_SECONDS && !listening.signal.aborted) video.currentTime = start;
  }

  /** A page of videos that wait to be played fetches no maps. */
  function onSource(): void {
    playhead.reset();
    if (video.preload !== 'none' || video.readyState > 0) current()?.feed.refreshIfDue();
  }

  // Capturing puts these ahead of a streaming player's listeners, which then see only the landing.
  const on = (type: string, listener: () => void) =>
    video.addEventListener(type, listener, { capture: true, signal: listening.signal });
  on('seeking', onSeeking);
  on('loadstart', onSource);
  on('loadedmetadata', beginAtRequestedTime);
  for (const type of ACTIVITY_EVENTS) on(type, () => current()?.feed.refreshIfDue());
  for (const type of PLAYHEAD_EVENTS) on(type, onPlayhead);
  onSource();
  if (video.readyState > 0) beginAtRequestedTime();

  const snapper: Snapper = {
    get map() {
      return current()?.feed.map;
    },
    refresh: async () => current()?.feed.refresh(),
    hint,
    seekExact,
    detach() {
      if (listening.signal.aborted) return;
      listening.abort();
      session?.feed.close();
      seeks.restore();
      restorePlayer?.();
      Reflect.deleteProperty(video, SNAPPER);
    },
  };
  Reflect.set(video, SNAPPER, snapper);
  return snapper;
}
