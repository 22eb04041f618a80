import { beforeEach, expect, test } from 'vitest';
import { VIDEO_TAG } from '../../scripts/browser/site.ts';
import { play, seekTo, useBrowser } from '../support/browser.ts';
import { eventually } from '../support/edge.ts';
import { evenMap, useFixedMap } from '../support/fixed-map.ts';

const { site } = await useBrowser();
const host = await useFixedMap();

beforeEach(() => {
  host.answerHint = (response, time) => response.end(JSON.stringify({ near: true, from: time - 1, until: time + 2 }));
});

/** A pixel to a second, and it seeks all through a drag. */
const BAR = `<div id="bar" style="position: fixed; left: 0; top: 400px; width: 600px; height: 20px"
  onpointerdown="video.currentTime = event.clientX" onpointermove="if (event.buttons) video.currentTime = event.clientX"></div>`;
const BAR_Y = 410;

async function openPaused({ attributes = '', path = '/clip.mp4', before = '' } = {}) {
  const video = VIDEO_TAG.replace('>', ` data-snapseek-bar="#bar" ${attributes}>`);
  const page = await site.open(`${before}${video}${BAR}<script src="${host.url}/_/player.js"></script>`);
  await play(page, host.url + path);
  await page.evaluate(() => video.pause());
  return page;
}

const timesHinted = () => host.hintsAsked.map(({ time }) => time);
const confirmed = (page, count = 1) => page.waitForFunction((count) => hinted.length >= count, count);
const timeOf = (page) => page.evaluate(() => video.currentTime);
const hint = (page, time) => page.evaluate((time) => snapper.hint(time), time);

test('a pointer that rests on the bar makes its click exact, and one that passes sends nothing', async () => {
  const page = await openPaused();
  await page.evaluate(() => {
    for (const clientX of [103, 203, 303]) bar.dispatchEvent(new PointerEvent('pointermove', { clientX }));
  });
  await confirmed(page);
  await page.mouse.click(303, BAR_Y);
  expect(await timeOf(page)).toBe(303);
  expect(timesHinted()).toEqual([303]);
  expect(await seekTo(page, 203)).toBe(200);
});

test("the page's own range input, and Chromium's timeline at any width, are read as a click reads them", async () => {
  const page = await openPaused({
    before: '<input id="range" type="range" max="600" step="any" style="width: 500px">',
  });
  await page.evaluate(() => {
    range.onchange = () => Object.assign(video, { currentTime: range.valueAsNumber });
    Snapseek.attach(video, { seekBar: range });
  });
  async function restAndClick(x, y) {
    await page.evaluate(() => hinted.splice(0));
    await page.mouse.move(x, y);
    await confirmed(page);
    await page.mouse.click(x, y);
    await eventually(() => timeOf(page)).toBeCloseTo(timesHinted().at(-1), 0);
  }
  const range = await page.locator('#range').boundingBox();
  await restAndClick(Math.round(range.x + 429), range.y + range.height / 2);

  await page.setViewportSize({ width: 2200, height: 400 });
  for (const [width, x] of [
    [640, 105],
    [1000, 290],
    [1600, 1140],
  ]) {
    await page.evaluate((width) => Object.assign(video, { width }), width);
    await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
    const box = await page.locator('#video').boundingBox();
    await restAndClick(Math.round(box.x + x), box.y + box.height - 22);
  }
  expect(await page.evaluate(() => snaps)).toEqual([]);
});

test('a drag that rests is put under the pointer, but a long press lands once', async () => {
  const page = await openPaused();
  await page.mouse.move(400, BAR_Y);
  await page.mouse.down();
  await page.mouse.move(433, BAR_Y);
  await confirmed(page);
  await page.mouse.up();
  expect(await page.evaluate(() => [snaps.at(-1).time, video.currentTime])).toEqual([430, 433]);

  const late = Promise.withResolvers();
  host.answerHint = (response) => late.resolve(response);
  await page.mouse.move(233, BAR_Y);
  const response = await late.promise;
  await page.mouse.down();
  response.end('{"near":true,"from":232,"until":235}');
  await confirmed(page, 2);
  await page.mouse.up();
  expect(await timeOf(page)).toBe(230);
});

test('a skip hints at the next, which is then exact', async () => {
  const page = await openPaused();
  await seekTo(page, 400);
  expect(await seekTo(page, 387)).toBe(390);
  await confirmed(page);
  expect(timesHinted()).toEqual([377]);
  expect(await seekTo(page, 377)).toBe(377);
});

test('hint() says whether a seek would be quick, and carries the signature', async () => {
  const path = '/_/s/token/clip.mp4';
  const page = await openPaused({ path });
  expect([await hint(page, 304), await hint(page, 305), await hint(page, 400.2)]).toEqual([true, true, true]);
  expect([await hint(page, 9999), await hint(page, Number.NaN)]).toEqual([false, false]);
  expect(host.hintsAsked).toEqual([{ src: path, time: 304 }]);
  expect(await seekTo(page, 304)).toBe(304);
});

test('hints that go unused run out, and a refusal silences the rest', async () => {
  const page = await openPaused();
  for (let time = 105; time < 300; time += 10) await hint(page, time);
  expect(timesHinted()).toEqual([105, 115, 125, 135, 145]);
  await seekTo(page, 105);
  host.answerHint = (response) => response.writeHead(429).end('{"error":"Too many hints."}');
  expect([await hint(page, 405), await hint(page, 505)]).toEqual([false, false]);
  expect(timesHinted().slice(5)).toEqual([405]);
  expect(await seekTo(page, 404)).toBe(400);
});

test.each([
  [
    'Save-Data',
    { before: "<script>Object.defineProperty(navigator.connection, 'saveData', { value: true })</script>" },
  ],
  ['the attribute', { attributes: 'data-snapseek-hints="off"' }],
])('%s turns hints off', async (_, manner) => {
  const page = await openPaused(manner);
  expect([await hint(page, 304), timesHinted(), await seekTo(page, 304)]).toEqual([false, [], 300]);
});

test("a video that stands still follows the edge's advice to ask for the map again", async () => {
  host.answerMap = (response) => response.end(JSON.stringify({ ...evenMap(), points: [], refreshAfter: 0.5 }));
  const page = await openPaused();
  host.answerMap = (response) => response.end(JSON.stringify({ ...evenMap(), refreshAfter: 300 }));
  await page.waitForFunction(() => snapper.map.points.length > 0);
  expect(await seekTo(page, 304)).toBe(300);
});
