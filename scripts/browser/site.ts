import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import type { MediaPlayerClass } from 'dashjs';
import type HlsJs from 'hls.js';
import type { Browser, Page } from 'playwright-core';
import { startOrigin } from '../../cli/origin/server.ts';
import type { attach, Snap, Snapper } from '../../worker/web/player/index.ts';

/** What {@link Site.open} and {@link play} leave in the page for later scripts. */
declare global {
  var video: HTMLVideoElement;
  var snaps: Snap[];
  var snapper: Snapper;
  var player: HlsJs | MediaPlayerClass | undefined;
  var Snapseek: { attach: typeof attach };
  var Hls: typeof HlsJs;
}
declare const dashjs: { MediaPlayer(): { create(): MediaPlayerClass } };

/** Left alone, both players would fetch most of a short clip ahead, and few seeks would touch the network. */
const BUFFER_SECONDS = 20;

const PRELUDE = `<!doctype html><link rel="icon" href="data:,">
<script>snaps = []; addEventListener('snapseek', (event) => snaps.push(event.detail));</script>`;

export const VIDEO_TAG = '<video id="video" controls muted width="640" height="360"></video>';

export interface Site {
  /** Shows the markup in a new profile that has no HTTP cache. */
  open(markup: string): Promise<Page>;
  close(): Promise<void>;
}

/** A web site on a host of its own, as a page that embeds videos from an edge would be. */
export async function startSite(browser: Browser): Promise<Site> {
  const server = await startOrigin({
    intercept(request, response) {
      const markup = new URL(request.url ?? '', 'http://site').searchParams.get('markup');
      response.setHeader('content-type', 'text/html').end(PRELUDE + markup);
      return true;
    },
  });
  return {
    async open(markup) {
      const page = await browser.newPage();
      const session = await page.context().newCDPSession(page);
      await session.send('Network.enable');
      await session.send('Network.setCacheDisabled', { cacheDisabled: true });
      await page.goto(`${server.url}/?${new URLSearchParams({ markup })}`);
      return page;
    },
    close: server.close,
  };
}

async function addLibrary(page: Page, name: string): Promise<void> {
  const content = await readFile(fileURLToPath(new URL(`../../node_modules/${name}`, import.meta.url)), 'utf8');
  await page.addScriptTag({ content });
}

/** Plays `url` in the page's video: natively, or with hls.js or dash.js. With `snap`, waits for the helper's map too. */
export async function play(page: Page, url: string, { snap }: { snap: boolean }): Promise<void> {
  if (url.endsWith('.m3u8')) await addLibrary(page, 'hls.js/dist/hls.min.js');
  if (url.endsWith('.mpd')) await addLibrary(page, 'dashjs/dist/modern/umd/dash.all.min.js');
  await page.evaluate(
    async ({ url, snap, seconds }) => {
      globalThis.player = undefined;
      if (url.endsWith('.m3u8')) {
        player = new Hls({ maxMaxBufferLength: seconds });
        player.loadSource(url);
        player.attachMedia(video);
      } else if (url.endsWith('.mpd')) {
        player = dashjs.MediaPlayer().create();
        const buffer = { bufferTimeAtTopQuality: seconds, bufferTimeAtTopQualityLongForm: seconds };
        player.updateSettings({ streaming: { buffer } });
        player.initialize(video, url, false);
      } else {
        video.src = url;
      }
      if (snap) {
        globalThis.snapper = Snapseek.attach(video, { player });
        await snapper.refresh();
      }
    },
    { url, snap, seconds: BUFFER_SECONDS },
  );
  await page.waitForFunction(() => video.readyState >= video.HAVE_FUTURE_DATA);
  await page.evaluate(() => video.play());
}
