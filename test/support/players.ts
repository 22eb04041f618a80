import { afterAll, expect, onTestFailed } from 'vitest';
import { ENGINES } from '../../scripts/browser/engines.ts';
import { recipePage } from '../../scripts/browser/recipes.ts';
import { startSite } from '../../scripts/browser/site.ts';
import { seekByScript, startPlaying, withoutOrigin } from '../../scripts/browser/viewer.ts';
import { serveWarmClip } from '../../scripts/browser/warm-clip.ts';
import { jump, safelyPast } from '../../worker/layout/jump.ts';

/** A seek that needs no origin ends long before this, however busy the machine. */
export const PATIENCE_SECONDS = 20;
export const CLIP_SECONDS = 480;

/** Real engines on real edges, each started when first asked for and shared by the file's tests. */
export async function usePlayers() {
  const site = await startSite();
  const started = new Map();
  /** Each engine's open page. It ends with its browser, which could not confirm a close by then. */
  const tabs = new Map();
  const once = (key, start) => started.get(key) ?? started.set(key, start()).get(key);
  afterAll(async () => {
    await Promise.allSettled(Array.from(started.values(), async (starting) => (await starting).close()));
    await site.close();
  });

  /** WebKitGTK now and then freezes on a seek, even with no helper, and would take the later tests with it. */
  async function discard(engine) {
    const starting = started.get(engine);
    started.delete(engine);
    tabs.delete(engine);
    await (await starting)?.close();
  }

  /** Plays a clip by a recipe of the docs. */
  return async function watch({ engine = 'Chromium', library, clip: options, settings, edit }) {
    onTestFailed(() => discard(engine));
    const [browser, clip] = await Promise.all([
      once(engine, () => ENGINES[engine](site.page(''))),
      once(JSON.stringify([options, settings]), () =>
        serveWarmClip({ seconds: CLIP_SECONDS, bitrate: 600_000, ...options }, { settings }),
      ),
    ]);
    const { edgeUrl, src } = clip;
    await tabs.get(engine)?.close();
    const tab = await browser.open(await recipePage(site, { library, url: edgeUrl + src, edgeUrl, edit }));
    tabs.set(engine, tab);
    await startPlaying(tab, { snap: true });
    return { tab, clip };
  };
}

export const mapOf = (tab) => tab.evaluate(() => Snapseek.attach(video).map);

/** A target past `time` that is not kept, a second before a landing. */
export async function beforeLanding(tab, time) {
  const map = await mapOf(tab);
  const landings = map.points.map((point) => safelyPast(point.time, map));
  const landing = landings.find((each) => each > time && jump(map, each - 1).time === each);
  return { target: landing - 1, landing };
}

/** The origin answers nothing new during the seek, so it can only play on with bytes from the cache. */
export async function expectSnapFromCache({ tab, clip }, time) {
  const { target, landing } = await beforeLanding(tab, time);
  const seek = await withoutOrigin(clip, PATIENCE_SECONDS, () => seekByScript(tab, target));
  expect(seek).toMatchObject({ landed: expect.closeTo(landing, 2), snaps: 1, waitedFor: undefined });
}
