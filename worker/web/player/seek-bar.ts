import { isChromium } from './engine.ts';
import { hostOf } from './libraries.ts';
import type { AttachOptions } from './source.ts';

/** A seek bar under the pointer. */
interface Scale {
  readonly element: Element | null | undefined;
  /** The pixels at each end that are no part of it. */
  readonly inset?: number | undefined;
  readonly wholeSeconds?: boolean | undefined;
  readonly wholePixels?: boolean | undefined;
}

interface LibraryBar extends Omit<Scale, 'element'> {
  /** Selectors: of what holds both the video and the bar, of what takes the clicks, and of the scale if that differs. */
  readonly player: string;
  readonly bar: string;
  readonly scale?: string;
}

/** Each follows the library's own sum, since on a long video one pixel is several seconds. */
const LIBRARY_BARS: readonly LibraryBar[] = [
  { player: '.video-js', bar: '.vjs-progress-control', scale: '.vjs-progress-holder', wholePixels: true },
  { player: '.plyr', bar: '.plyr__progress' },
  { player: '.shaka-video-container', bar: '.shaka-seek-bar', inset: 6, wholeSeconds: true },
  { player: '[data-media-player]', bar: '[data-media-time-slider]' },
  { player: 'media-controller', bar: 'media-time-range', scale: '#range' },
];

/** Half the thumb of a range input that has the browser's own look. */
const PLAIN_THUMB_INSET = 8;

/** Chromium's timeline lies along the video's foot, with wider margins on a very wide video. */
function chromiumBar(video: HTMLMediaElement, { clientY }: MouseEvent): Scale | undefined {
  const { bottom, width } = video.getBoundingClientRect();
  return bottom - clientY <= 24 ? { element: video, inset: width > 1440 ? 38 : 22 } : undefined;
}

function ownBar(video: HTMLMediaElement, path: Element[], { seekBar, seekBarInset }: AttachOptions): Scale | undefined {
  const selector = video.dataset.snapseekBar;
  const element = path.find((each) => (seekBar ? each === seekBar : selector && each.matches(selector)));
  if (!element) return undefined;
  const isPlainRange = element.matches('[type=range]') && getComputedStyle(element).appearance !== 'none';
  return { element, inset: seekBarInset ?? (isPlainRange ? PLAIN_THUMB_INSET : 0) };
}

function barUnder(event: MouseEvent, video: HTMLMediaElement, options: AttachOptions): Scale | undefined {
  const path = event.composedPath().filter((each) => each instanceof Element);
  if (path[0] === video) return video.controls && isChromium() ? chromiumBar(video, event) : undefined;
  const own = ownBar(video, path, options);
  if (own) return own;
  for (const { player, bar, scale, ...manner } of LIBRARY_BARS) {
    const found = path.find((each) => each.matches(bar));
    // A media-chrome theme has its controller in a shadow root, and the video in a slot of that.
    const holder = found && path.find((each) => each.matches(player));
    if (found && holder && (holder.contains(hostOf(video)) || hostOf(holder).contains(hostOf(video)))) {
      return { element: scale ? (found.shadowRoot ?? found).querySelector(scale) : found, ...manner };
    }
  }
  return undefined;
}

/** The time that a click would seek to, if the pointer is on the video's seek bar. */
export function timeUnder(event: MouseEvent, video: HTMLMediaElement, options: AttachOptions): number | undefined {
  const { element, inset = 0, wholeSeconds, wholePixels } = barUnder(event, video, options) ?? {};
  if (!element) return undefined;
  const { left, width } = element.getBoundingClientRect();
  const pixels = wholePixels ? Math.round : Number;
  const share = Math.min(1, Math.max(0, pixels(event.clientX - left - inset) / pixels(width - 2 * inset)));
  return wholeSeconds ? Math.round(share * video.duration) : share * video.duration;
}
