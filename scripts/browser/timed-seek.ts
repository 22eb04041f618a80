import type { Page } from 'playwright-core';

export interface TimedSeek {
  readonly target: number;
  readonly landed: number;
  /** Whether the browser held the target already, so that the seek says nothing of the network. */
  readonly buffered: boolean;
  readonly waitMs: number;
  /** Times that playback then stood still for lack of bytes. */
  readonly stalls: number;
}

/** Seeks the page's playing video, times it to `seeked`, and watches it play on for `playSeconds`. */
export function timedSeek(page: Page, target: number, playSeconds: number): Promise<TimedSeek> {
  return page.evaluate(
    async ({ target, playSeconds }) => {
      const next = (type: string) => new Promise((resolve) => video.addEventListener(type, resolve, { once: true }));
      const ranges = video.buffered;
      const buffered = Array.from({ length: ranges.length }).some(
        (_, at) => ranges.start(at) <= target && target < ranges.end(at),
      );
      const began = performance.now();
      video.currentTime = target;
      const landed = video.currentTime;
      await next('seeked');
      const waitMs = performance.now() - began;

      let stalls = 0;
      const countStall = () => stalls++;
      video.addEventListener('waiting', countStall);
      while (video.currentTime < landed + playSeconds && !video.ended) await next('timeupdate');
      video.removeEventListener('waiting', countStall);
      return { target, landed, buffered, waitMs, stalls };
    },
    { target, playSeconds },
  );
}
