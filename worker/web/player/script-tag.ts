// `/_/player.js`. It has no import or export once bundled, so it runs as a classic script and as a module alike.
import { attach, snapperOf } from './attach.ts';

/** A module has no `currentScript`. */
const tag = document.currentScript ?? document.querySelector('script[src*="/_/player.js"]');
const edge = tag?.getAttribute('src') ?? undefined;

/** A video that the page has detached stays detached. */
const seen = new WeakSet<HTMLVideoElement>();

function adopt(target: EventTarget | null): void {
  if (!(target instanceof HTMLElement) || target.dataset.snapseek === 'off') return;
  // A custom element such as <hls-video> repeats the events of the video in its shadow root.
  const video = target.shadowRoot?.querySelector('video') ?? target;
  if (!(video instanceof HTMLVideoElement) || seen.has(video) || video.dataset.snapseek === 'off') return;
  seen.add(video);
  if (!snapperOf(video)) attach(video, { edge });
}

if (!('Snapseek' in globalThis)) {
  Object.assign(globalThis, { Snapseek: { attach } });
  document.querySelectorAll('video').forEach(adopt);
  // These do not bubble, but they can be captured, which finds later videos without watching the whole page.
  for (const type of ['loadstart', 'loadedmetadata', 'play', 'timeupdate', 'seeking', 'pointerenter']) {
    document.addEventListener(type, (event) => adopt(event.target), true);
  }
}
