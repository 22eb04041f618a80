import { afterAll, afterEach, expect } from 'vitest';
import { launchChromium } from '../../scripts/browser/chromium.ts';
import { startSite } from '../../scripts/browser/site.ts';

/** One Chromium for the test file. After each test its pages are closed, and any uncaught error in them fails it. */
export async function useBrowser() {
  const browser = await launchChromium();
  const site = await startSite(browser);
  const errors = [];
  browser.on('context', (context) => {
    context.setDefaultTimeout(60_000);
    context.on('weberror', (event) => errors.push(event.error().message));
  });
  afterEach(async () => {
    await Promise.all(browser.contexts().map((context) => context.close()));
    expect(errors.splice(0)).toEqual([]);
  });
  afterAll(async () => {
    await browser.close();
    await site.close();
  });
  return { browser, site };
}

/** Sets `currentTime` as a page's script would, and gives the time at which the seek ended. */
export const seekTo = (page, target) =>
  page.evaluate(
    (time) =>
      new Promise((resolve) => {
        video.addEventListener('seeked', () => resolve(video.currentTime), { once: true });
        video.currentTime = time;
      }),
    target,
  );
