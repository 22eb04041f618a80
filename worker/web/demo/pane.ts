import type HlsJs from 'hls.js';
import { find } from '../common/dom.ts';
import { formatMs } from '../common/format.ts';
import { isBuffered } from '../player/engine.ts';

declare const Hls: typeof HlsJs;

/** Left alone, hls.js would fetch most of a short film ahead, and few seeks would touch the network. */
const HLS_BUFFER_SECONDS = 20;

/** One seek in one pane, filled in as it happens. */
export interface Outcome {
  readonly landed: number;
  readonly buffered: boolean;
  /** Undefined while the seek is under way, and for good if the next one cuts it short. */
  waitMs?: number;
  /** How long playback stood still after the seek, until the next one. */
  stallMs: number;
}

/** One of the two videos, with its stopwatch. Both panes are set up and timed alike. */
export class Pane {
  readonly video: HTMLVideoElement;
  readonly #root: HTMLElement;
  readonly #readout: HTMLElement;
  #hls: HlsJs | undefined;
  #outcome: Outcome | undefined;
  #soughtAt = 0;
  #stalledAt: number | undefined;

  constructor(root: HTMLElement, onChange: () => void) {
    this.#root = root;
    this.#readout = find('output', root);
    this.video = find<HTMLVideoElement>('video', root);
    this.video.addEventListener('seeked', () => {
      if (this.#outcome && !this.video.seeking) this.#outcome.waitMs ??= performance.now() - this.#soughtAt;
      this.#show();
      onChange();
    });
    this.video.addEventListener('waiting', () => {
      if (!this.video.seeking) this.#stalledAt ??= performance.now();
    });
    this.video.addEventListener('playing', () => {
      this.#endStall();
      onChange();
    });
  }

  get isSeeking(): boolean {
    return this.#outcome !== undefined && this.#outcome.waitMs === undefined;
  }

  open(url: string): void {
    this.#hls?.destroy();
    this.#hls = undefined;
    this.#outcome = undefined;
    this.#show();
    if (url.endsWith('.m3u8') && Hls.isSupported()) {
      this.#hls = new Hls({ maxMaxBufferLength: HLS_BUFFER_SECONDS, backBufferLength: HLS_BUFFER_SECONDS });
      this.#hls.loadSource(url);
      this.#hls.attachMedia(this.video);
    } else {
      this.video.src = url;
    }
  }

  seek(time: number): Outcome {
    this.#endStall();
    const buffered = isBuffered(this.video, time);
    this.#soughtAt = performance.now();
    this.video.currentTime = time;
    this.#outcome = { landed: this.video.currentTime, buffered, stallMs: 0 };
    this.#show();
    return this.#outcome;
  }

  #endStall(): void {
    if (this.#outcome && this.#stalledAt) this.#outcome.stallMs += performance.now() - this.#stalledAt;
    this.#stalledAt = undefined;
  }

  #show(): void {
    const ms = this.#outcome && (this.#outcome.waitMs ?? performance.now() - this.#soughtAt);
    this.#readout.textContent = ms === undefined ? '–' : formatMs(ms);
    this.#root.classList.toggle('waiting', this.isSeeking);
    if (this.isSeeking) requestAnimationFrame(() => this.#show());
  }
}
