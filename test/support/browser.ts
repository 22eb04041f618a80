import { readFile } from 'node:fs/promises';
import { afterAll, afterEach, expect } from 'vitest';
import { launchChromium, openPage } from '../../scripts/browser/chromium.ts';
import { startSite } from '../../scripts/browser/site.ts';

/** One Chromium for the test file. After each test its pages are closed, and any uncaught error in them fails it. */
export async function useBrowser() {
  const browser = await launchChromium();
  const site = await startSite();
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
  return { browser, site: { ...site, open: (markup) => openPage(browser, site.page(markup)) } };
}

/** Plays `url` in the page's video, with dash.js if it is an MPD, and leaves `snapper` in the page with its map. */
export async function play(page, url) {
  if (url.endsWith('.mpd')) {
    const library = new URL('../../node_modules/dashjs/dist/modern/umd/dash.all.min.js', import.meta.url);
    await page.addScriptTag({ content: await readFile(library, 'utf8') });
  }
  await page.evaluate(async (url) => {
    globalThis.player = globalThis.dashjs?.MediaPlayer().create();
    if (player) player.initialize(video, url, false);
    else video.src = url;
    globalThis.snapper = Snapseek.attach(video, { player });
    await snapper.refresh();
  }, url);
  await page.waitForFunction(() => video.readyState >= video.HAVE_FUTURE_DATA);
  await page.evaluate(() => video.play());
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
