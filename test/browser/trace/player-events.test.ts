import { afterAll, expect, test } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import { readRecording } from '../../../loadgen/trace/recording.ts';
import { seekTo, useBrowser } from '../../support/browser.ts';
import { eventually, useEdge } from '../../support/edge.ts';
import { scratchFile, seeksOf } from '../../support/traces.ts';

const EVENTS = `loadstart durationchange loadedmetadata loadeddata progress suspend canplay canplaythrough play playing
  waiting seeking seeked timeupdate pause ratechange volumechange`.split(/\s+/);
const TARGETS = [1201, 601.5, 3000.5, 2400.2];

const { browser } = await useBrowser();
const origin = await startOrigin({
  catalogue: [{ video: '/film.mp4', duration: 3600, bitrate: 1.5e6 }],
  bitsPerSecond: 40e6,
});
afterAll(() => origin.close());
const edge = await useEdge({ vars: { ORIGINS: origin.url, RECORD_VIEWERS: '100%' } });

const targetsIn = ({ sessions }) => [...sessions].map((session) => seeksOf(session).map(({ to }) => to));

test("Chromium's own events, and the edge's recording of it, both give back the viewer's seeks", async () => {
  const page = await browser.newPage();
  await page.goto(`${edge.url}/_/health`);
  await page.evaluate((events) => {
    document.body.innerHTML = '<video id="video" muted autoplay></video>';
    window.logged = [];
    const log = ({ type }) => {
      const { currentTime, playbackRate, currentSrc, duration } = video;
      logged.push({
        timestamp: Date.now(),
        sessionId: 'a',
        type,
        currentTime,
        playbackRate,
        currentSrc,
        videoDuration: duration,
      });
    };
    for (const name of events) video.addEventListener(name, log);
    video.src = '/film.mp4';
  }, EVENTS);
  const playsPast = (time) => page.waitForFunction((mark) => video.currentTime > mark, time);
  await playsPast(1);
  for (const target of TARGETS) {
    await seekTo(page, target);
    await playsPast(target + 1);
  }
  const logged = await page.evaluate(() => logged.map((event) => JSON.stringify(event)).join('\n'));
  await page.context().close();

  const exported = await readTrace(scratchFile(logged, 'export.jsonl'));
  expect(targetsIn(exported)).toEqual([TARGETS.map((target) => expect.closeTo(target, 1))]);
  expect(exported.catalogue[0].duration).toBeCloseTo(3600, 0);

  const recorded = () => readRecording(async (after) => (await edge.admin('recording', { after })).json());
  // A player reads from the keyframe before its target, or from the one before that.
  const isNear = (to, at) => to <= TARGETS[at] && to > TARGETS[at] - 5;
  await eventually(async () => targetsIn((await recorded()).workload).map((targets) => targets.map(isNear))).toEqual([
    TARGETS.map(() => true),
  ]);
});
