import { expect, test } from 'vitest';
import { VIDEO_TAG } from '../../scripts/browser/site.ts';
import { seekTo, useBrowser } from '../support/browser.ts';
import { eventually } from '../support/edge.ts';
import { evenMap, useFixedMap } from '../support/fixed-map.ts';

const { site } = await useBrowser();
const host = await useFixedMap();
const otherHost = await useFixedMap();

const script = (attributes = '') => `<script ${attributes} src="${host.url}/_/player.js"></script>`;
const videoOf = (path, attributes = '') => VIDEO_TAG.replace('>', ` src="${host.url}${path}" ${attributes}>`);

/** Only a video that the script tag has found has its own `currentTime`; `attach` then returns that same helper. */
const mapArrives = (page) =>
  page.waitForFunction(() => Object.hasOwn(video, 'currentTime') && video.readyState > 0 && Snapseek.attach(video).map);

test.each([
  ['a classic script before the video', () => script() + videoOf('/clip.mp4')],
  ['a module after the video', () => videoOf('/clip.mp4') + script('type="module"')],
  ['a <source> child', () => script() + VIDEO_TAG.replace('></', `><source src="${host.url}/clip.mp4"></`)],
])('one tag is enough: %s', async (_, markup) => {
  const page = await site.open(markup());
  await mapArrives(page);
  expect(await seekTo(page, 304)).toBe(300);
});

test('the module exports attach and touches nothing by itself', async () => {
  const page = await site.open(
    `${videoOf('/clip.mp4')}<script type="module">import { attach } from '${host.url}/_/player.mjs'; window.attach = attach;</script>`,
  );
  await page.waitForFunction(() => video.readyState > 0);
  expect(await seekTo(page, 104)).toBe(104);
  await page.evaluate(() => attach(video).refresh());
  expect(await seekTo(page, 304)).toBe(300);
  await page.addScriptTag({ url: `${host.url}/_/player.js` });
  expect(await page.evaluate(() => Snapseek.attach(video) === attach(video))).toBe(true);
  await expect(page.evaluate(() => attach(null))).rejects.toThrow('needs a <video> element');
});

test('a video added later is found, and follows its source to a signed path with a query', async () => {
  const signed = '/_/s/token/clip.mp4?v=a%20b';
  host.answerMap = (response, src) => response.end(JSON.stringify(evenMap(src === signed ? 2 : 0)));
  const page = await site.open(script());
  await page.evaluate(
    (markup) => document.documentElement.insertAdjacentHTML('beforeend', markup),
    videoOf('/clip.mp4'),
  );
  await mapArrives(page);
  expect(await seekTo(page, 304)).toBe(300);

  await page.evaluate((src) => Object.assign(video, { src }), host.url + signed);
  await mapArrives(page);
  expect(await seekTo(page, 304)).toBe(302);
});

test('the tag asks nothing for other hosts, videos that opt out, or videos that wait to be played', async () => {
  const page = await site.open(`${script()}
    <video src="${otherHost.url}/clip.mp4"></video>
    <video src="${host.url}/clip.mp4?off" data-snapseek="off"></video>
    <video src="${host.url}/clip.mp4?idle" preload="none"></video>
    ${videoOf('/clip.mp4')}`);
  await mapArrives(page);
  await page.waitForFunction(() =>
    [...document.querySelectorAll('video:not([preload])')].every((v) => v.readyState > 0),
  );
  expect(new Set([...host.mapsAsked, ...otherHost.mapsAsked])).toEqual(new Set(['/clip.mp4']));
});

test('a /_/seek source begins at the kept point for its time', async () => {
  const page = await site.open(script() + videoOf('/_/seek?src=%2Fclip.mp4&t=304'));
  await eventually(() => page.evaluate(() => video.currentTime)).toBe(300);
});

test('points that the edge gains during playback are picked up', async () => {
  host.answerMap = (response) => response.end(JSON.stringify({ ...evenMap(), points: [] }));
  const page = await site.open(script() + videoOf('/clip.mp4', 'autoplay'));
  await mapArrives(page);
  host.answerMap = (response) => response.end(JSON.stringify(evenMap()));
  await page.waitForFunction(() => Snapseek.attach(video).map.points.length > 0);
  await page.evaluate(() => video.pause());
  expect(await seekTo(page, 304)).toBe(300);
});

test('with no usable answer from the edge, seeks are exact', async () => {
  const page = await site.open(script() + videoOf('/clip.mp4'));
  const warnings = [];
  page.on('console', (message) => warnings.push(message.text()));
  await mapArrives(page);
  const faults = [
    (response) => response.writeHead(500).end('{"error":"broken"}'),
    (response) => response.end('<html>'),
    (response) => response.end('null'),
    (response) => response.destroy(),
    (response) => response.end(JSON.stringify({ ...evenMap(), version: 2 })),
  ];
  for (const [at, fault] of faults.entries()) {
    host.answerMap = fault;
    await page.evaluate(() => Snapseek.attach(video).refresh());
    expect(await seekTo(page, 104 + at * 100)).toBe(104 + at * 100);
  }
  expect(warnings.join()).toContain('the map has version 2');
});

test('a seek does not wait for a map that never comes', async () => {
  host.answerMap = () => {};
  const page = await site.open(script() + videoOf('/clip.mp4'));
  await page.waitForFunction(() => video.readyState > 0);
  expect(await seekTo(page, 304)).toBe(304);
  expect(host.mapsAsked).toContain('/clip.mp4');
});
