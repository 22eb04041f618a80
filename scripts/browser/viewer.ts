// What a viewer does in a page, in any engine and player.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Library, SEEK_BARS } from './recipes.ts';
import { type Tab, waitFor } from './tab.ts';
import type { WarmClip } from './warm-clip.ts';

export interface Outcome {
  /** Where the video was sent, before any snap. */
  readonly requested: number;
  readonly landed: number;
  /** How often the helper moved the seek. */
  readonly snaps: number;
  /** Whether the browser said that it held the target already. Of a plain file, WebKitGTK says so wrongly. */
  readonly buffered: boolean;
  /** From the seek's start until playback moves on from the landing. */
  readonly waitMs: number;
}

declare global {
  var outcome: Promise<Outcome>;
}

/** Runs in the page. */
function describeVideo(): string {
  if (!globalThis.video) return 'it has no source';
  const { currentTime, readyState, paused, seeking, error, buffered } = video;
  const firstBuffered = buffered.length > 0 ? [buffered.start(0), buffered.end(0)] : null;
  return JSON.stringify({ currentTime, readyState, paused, seeking, error: error?.message, firstBuffered });
}

/** Plays the page's video, which becomes its global `video`. With `snap`, waits until the edge has brought its points near. */
export async function startPlaying(tab: Tab, { snap }: { snap: boolean }): Promise<void> {
  await waitFor(tab, () => {
    const found = (document.querySelector('hls-video, dash-video')?.shadowRoot ?? document).querySelector('video');
    if (!found?.currentSrc) return false;
    globalThis.video = found;
    video.muted = true;
    video.play().catch(() => {});
    return video.currentTime > 1;
  }).catch(async (cause) => {
    throw new Error(`The video does not play: ${await tab.evaluate(describeVideo, undefined)}`, { cause });
  });
  if (!snap) return;
  await waitFor(tab, () => {
    // Only the recipe may attach the helper, and a video that it has taken on has its own `currentTime`.
    const map = Object.hasOwn(video, 'currentTime') && Snapseek.attach(video).map;
    return map && map.points.length > 0 && (map.refreshAfter ?? 1) >= 1;
  });
}

/** Runs in the page. It reads the video's clock, because WebKit's `waiting` and `playing` events cannot be trusted. */
function watchNextSeek(target: number | undefined): void {
  /** Enough to tell playing from the rounding of a landing. It is taken off the wait. */
  const MOVED_ON_SECONDS = 0.1;
  const ranges = Array.from({ length: video.buffered.length }, (_, at) => ({
    start: video.buffered.start(at),
    end: video.buffered.end(at),
  }));
  snaps.length = 0;
  globalThis.outcome = new Promise((resolve, reject) => {
    let began = target === undefined ? undefined : performance.now();
    let landed: number | undefined;
    const deadline = setTimeout(() => {
      const state = landed === undefined ? 'no seek began' : `at ${video.currentTime}, paused: ${video.paused}`;
      reject(new Error(`A minute after the seek, the video has not played on (${state}).`));
    }, 60_000);
    const onSeeking = () => {
      began ??= performance.now();
      landed = video.currentTime;
    };
    video.addEventListener('seeking', onSeeking);
    const timer = setInterval(() => {
      if (began === undefined || landed === undefined || video.seeking) return;
      const played = video.currentTime - landed;
      if (played < MOVED_ON_SECONDS) return;
      clearInterval(timer);
      clearTimeout(deadline);
      video.removeEventListener('seeking', onSeeking);
      const requested = target ?? snaps[0]?.requested ?? landed;
      const buffered = ranges.some(({ start, end }) => start <= requested && requested < end);
      const waitMs = Math.max(0, performance.now() - began - played * 1000);
      resolve({ requested, landed, snaps: snaps.length, buffered, waitMs });
    }, 10);
  });
  if (target !== undefined) video.currentTime = target;
}

const outcomeOf = (tab: Tab) => tab.evaluate(() => outcome, undefined);

/** Sets `currentTime`, as a page's script or a library's key does. */
export async function seekByScript(tab: Tab, target: number): Promise<Outcome> {
  await tab.evaluate(watchNextSeek, target);
  return outcomeOf(tab);
}

/** Lets the video play for so many seconds, and gives the longest time in ms for which its clock stood still. */
export const playOn = (tab: Tab, seconds: number): Promise<number> =>
  tab.evaluate(async (seconds) => {
    const end = video.currentTime + seconds;
    let longest = 0;
    for (let time = 0, since = performance.now(); time < end && !video.ended; ) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      if (video.currentTime === time) longest = Math.max(longest, performance.now() - since);
      else [time, since] = [video.currentTime, performance.now()];
    }
    return longest;
  }, seconds);

/** Runs in the page. Without a selector it gives the place of the browser's own timeline, in a 640 by 360 video. */
function locateBar(selector: string | undefined) {
  if (selector) {
    const bar = document.querySelector(selector) as Element;
    // media-chrome's track is narrower than its element.
    const { left, width, top, height } = (bar.shadowRoot?.querySelector('#range') ?? bar).getBoundingClientRect();
    return { left, width, y: top + height / 2 };
  }
  if (navigator.userAgent.includes('Chrome/')) return { left: 22, width: 596, y: 340 };
  return navigator.userAgent.includes('Firefox/')
    ? { left: 54, width: 336, y: 340 }
    : { left: 162, width: 347, y: 338 };
}

/** Brings up the controls, and puts the pointer at a share of the seek bar's length. */
export async function pointAtBar(tab: Tab, library: Library, share: number): Promise<void> {
  await tab.mouse.move(300, 100);
  await tab.mouse.move(310, 110);
  // The controls slide in.
  await sleep(350);
  const { left, width, y } = await tab.evaluate(locateBar, SEEK_BARS[library]);
  await tab.mouse.move(Math.round(left + share * width), Math.round(y));
}

/** Clicks where the pointer is. */
export async function seekByClick(tab: Tab, pressMs = 0): Promise<Outcome> {
  await tab.evaluate(watchNextSeek, undefined);
  await tab.mouse.down();
  await sleep(pressMs);
  await tab.mouse.up();
  return outcomeOf(tab);
}

/** Makes a seek while the origin answers nothing new. One that has not played on after `seconds` needed the origin. */
export async function withoutOrigin(clip: Pick<WarmClip, 'holdOrigin'>, seconds: number, seek: () => Promise<Outcome>) {
  const { asked, release } = clip.holdOrigin();
  let waitedFor: readonly string[] | undefined;
  const timer = setTimeout(() => {
    waitedFor = [...asked];
    release();
  }, seconds * 1000);
  try {
    const outcome = await seek();
    return { ...outcome, neededOrigin: waitedFor !== undefined, waitedFor };
  } finally {
    clearTimeout(timer);
    release();
  }
}
