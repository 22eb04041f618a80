import { expect, test } from 'vitest';
import { VIDEO_TAG } from '../../scripts/browser/site.ts';
import { play, seekTo, useBrowser } from '../support/browser.ts';
import { eventually } from '../support/edge.ts';
import { evenMap, useFixedMap } from '../support/fixed-map.ts';

const { site } = await useBrowser();
const host = await useFixedMap();
const dashHost = await useFixedMap('dash');

/** The middle of the native timeline's height, in the page. */
const TIMELINE_Y = 346;

async function openPaused(url = `${host.url}/clip.mp4`) {
  const page = await site.open(`${VIDEO_TAG}<script src="${host.url}/_/player.js"></script>`);
  await play(page, url);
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

test('a short skip is not snapped back to the point that it left, and ten skips end ten steps away', async () => {
  const page = await openPaused();
  const skip = (step) =>
    page.evaluate((step) => {
      snapper.seekExact(310);
      return Array.from({ length: 10 }, () => {
        video.currentTime += step;
        return video.currentTime;
      });
    }, step);
  expect((await skip(-5)).slice(0, 3)).toEqual([305, 300, 295]);
  // Each of these alone would be snapped back by a second.
  expect(await skip(11)).toEqual([320, 330, 340, 351, 362, 373, 384, 395, 406, 420]);
});

test('a target that is set on press and again on release lands once', async () => {
  const page = await openPaused();
  await seekTo(page, 500);
  expect([await seekTo(page, 527), await seekTo(page, 527)]).toEqual([530, 530]);
  expect(await snapsOf(page)).toHaveLength(1);
});

test.each(['loadedmetadata', 'playing'])('a position resumed at %s never lands later than asked', async (event) => {
  const page = await site.open(`${VIDEO_TAG}<script src="${host.url}/_/player.js"></script>`);
  const landed = await page.evaluate(
    async ({ src, event }) => {
      await Snapseek.attach(video, { src }).refresh();
      Object.assign(video, { src, autoplay: true });
      await new Promise((resolve) => video.addEventListener(event, resolve));
      return [347, 447].map((time) => Object.assign(video, { currentTime: time }).currentTime);
    },
    { src: `${host.url}/clip.mp4`, event },
  );
  expect(landed).toEqual([340, 450]);
});

test("a chapter's start is exact, and no seek is moved into another chapter", async () => {
  const page = await openPaused();
  await page.evaluate(() => {
    const track = video.addTextTrack('chapters');
    for (const start of [174, 272, 370]) track.addCue(new VTTCue(start, start + 90, 'A chapter'));
  });
  const landings = [];
  for (const target of [174, 274, 373]) landings.push(await seekTo(page, target));
  expect(landings).toEqual([174, 274, 370]);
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

test.each([
  ['a thin file stays exact', 75_000, []],
  ['a usual file is moved', 200_000, [{ time: 180 }]],
])('a click on the native timeline just before a point of %s', async (_, byteRate, expected) => {
  const points = evenMap().points.map((point) => ({ ...point, offset: point.time * byteRate }));
  host.answerMap = (response) => response.end(JSON.stringify({ ...evenMap(), points }));
  const page = await openPaused();
  await seekTo(page, 500);
  await page.mouse.click(207, TIMELINE_Y);
  await page.waitForFunction(() => video.currentTime < 200 && !video.seeking);
  expect(await page.evaluate(() => video.currentTime)).toBeGreaterThan(177.5);
  expect(await snapsOf(page)).toMatchObject(expected);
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
