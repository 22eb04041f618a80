import { expect, test } from 'vitest';
import { play, VIDEO_TAG } from '../../scripts/browser/site.ts';
import { seekTo, useBrowser } from '../support/browser.ts';
import { eventually } from '../support/edge.ts';
import { useFixedMap } from '../support/fixed-map.ts';

const { site } = await useBrowser();
const host = await useFixedMap();
const dashHost = await useFixedMap('dash');

/** The middle of the native timeline's height, in the page. */
const TIMELINE_Y = 346;

async function openPaused(url = `${host.url}/clip.mp4`) {
  const page = await site.open(`${VIDEO_TAG}<script src="${host.url}/_/player.js"></script>`);
  await play(page, url, { snap: true });
  await page.evaluate(() => video.pause());
  return page;
}

const snapsOf = (page) => page.evaluate(() => snaps);

test('a scripted seek is moved before the browser begins it, and is announced', async () => {
  const page = await openPaused();
  const { from, begun } = await page.evaluate(() => {
    const from = video.currentTime;
    video.currentTime = 304;
    return { from, begun: video.currentTime };
  });
  expect(begun).toBe(300);
  expect(await seekTo(page, 447)).toBe(450);
  expect(await snapsOf(page)).toEqual([
    { requested: 304, time: 300, from, reason: 'back' },
    { requested: 447, time: 450, from: 300, reason: 'forward' },
  ]);
});

test('a step of +4 s goes forward, though the nearest kept point is the one that it left', async () => {
  const page = await openPaused();
  const steps = await page.evaluate(() => {
    video.currentTime = 300;
    return [4, 4, -4].map((step) => {
      video.currentTime += step;
      return video.currentTime;
    });
  });
  expect(steps).toEqual([310, 320, 310]);
});

test('buffered targets, kept targets, frame steps and the end are left alone', async () => {
  const page = await openPaused();
  await page.waitForFunction(() => video.buffered.length > 0 && video.buffered.end(0) > 5);
  expect(await seekTo(page, 3)).toBe(3);
  expect(await seekTo(page, 200.25)).toBe(200.25);
  const stepped = await page.evaluate(() => {
    video.currentTime = 400;
    video.currentTime -= 0.5;
    return video.currentTime;
  });
  expect(stepped).toBe(399.5);
  await seekTo(page, 1e6);
  expect(await page.evaluate(() => video.currentTime)).toBeCloseTo(600, 0);
  expect(await snapsOf(page)).toEqual([]);
});

test('seekExact, a cancelled event and detach each give an exact seek', async () => {
  const page = await openPaused();
  await page.evaluate(() => snapper.seekExact(104));
  await page.waitForFunction(() => !video.seeking);
  expect(await page.evaluate(() => video.currentTime)).toBe(104);

  await page.evaluate(() => video.addEventListener('snapseek', (event) => event.preventDefault(), { once: true }));
  expect(await seekTo(page, 204)).toBe(204);
  expect(await seekTo(page, 304)).toBe(300);

  await page.evaluate(() => snapper.detach());
  expect(await seekTo(page, 404)).toBe(404);
  expect(await page.evaluate(() => Object.hasOwn(video, 'currentTime'))).toBe(false);
});

test('a click on the native timeline snaps, and knows where it came from', async () => {
  const page = await openPaused();
  await seekTo(page, 500);
  await page.mouse.click(202, TIMELINE_Y);
  await eventually(() => snapsOf(page)).toMatchObject([{ time: 170, from: 500, reason: 'back' }]);
  await page.waitForFunction(() => !video.seeking);
  expect(await page.evaluate(() => video.currentTime)).toBe(170);
});

test('a drag along the native timeline never flips back', async () => {
  const page = await openPaused();
  await page.mouse.move(200, TIMELINE_Y);
  await page.mouse.down();
  for (let x = 202; x <= 230; x += 2) await page.mouse.move(x, TIMELINE_Y);
  await page.mouse.up();
  const landings = (await snapsOf(page)).map(({ time }) => time);
  expect(new Set(landings).size).toBeGreaterThan(1);
  expect(landings).toEqual(landings.toSorted((a, b) => a - b));
});

test('on a touch screen, a quick run of paused seeks counts as one drag', async () => {
  const page = await openPaused();
  const session = await page.context().newCDPSession(page);
  await session.send('Emulation.setTouchEmulationEnabled', { enabled: true });
  await page.waitForFunction(() => matchMedia('(pointer:coarse)').matches);
  await page.evaluate(() => {
    for (const time of [301, 303, 304, 306, 308]) video.currentTime = time;
  });
  expect((await snapsOf(page)).map(({ time }) => time)).toEqual([300, 300, 300, 310, 310]);
});

test("dash.js's own seek() loads from the landing", async () => {
  const page = await openPaused(`${dashHost.url}/manifest.mpd`);
  expect(dashHost.mapsAsked).toContain('/manifest.mpd');
  await page.evaluate(() => player.seek(307));
  await page.waitForFunction(() => !video.seeking);
  expect(await page.evaluate(() => video.currentTime)).toBe(310);
  expect(await snapsOf(page)).toHaveLength(1);
});

test("dash.js's start position is left alone", async () => {
  const page = await openPaused(`${dashHost.url}/manifest.mpd`);
  await page.evaluate((url) => player.attachSource(url, 307), `${dashHost.url}/manifest.mpd`);
  await page.waitForFunction(() => video.currentTime > 300 && video.readyState >= video.HAVE_FUTURE_DATA);
  expect(await page.evaluate(() => video.currentTime)).toBe(307);
  expect(await snapsOf(page)).toEqual([]);
});
