import { describe, expect, test } from 'vitest';
import { pointAtBar, seekByClick } from '../../scripts/browser/viewer.ts';
import { eventually } from '../support/edge.ts';
import { beforeLanding, CLIP_SECONDS, expectSnapFromCache, usePlayers } from '../support/players.ts';

const watch = await usePlayers();

const MP4 = { library: 'A plain video', clip: { format: 'mp4' } };
const HLS = { library: 'hls.js', clip: { format: 'hls-ts', segmentSeconds: 6 } };

describe.each(['Chromium', 'Firefox', 'WebKit'])('%s', (engine) => {
  test.each([
    ['MP4', MP4],
    ['HLS', HLS],
  ])('plays %s, and seeks forward and back on kept bytes alone', async (_, source) => {
    const watching = await watch({ engine, ...source });
    await expectSnapFromCache(watching, 400);
    await expectSnapFromCache(watching, 250);
  });
});

test.each(['Firefox', 'WebKit'])("in %s the browser's own controls stay exact, and fastSeek snaps", async (engine) => {
  const { tab } = await watch({ engine, ...MP4 });
  const { target, landing } = await beforeLanding(tab, 440);
  const fastSeek = (time) => video.fastSeek(time) ?? video.currentTime;
  expect(await tab.evaluate(fastSeek, target)).toBeCloseTo(landing, 2);

  await pointAtBar(tab, MP4.library, 0.66);
  const seek = await seekByClick(tab);
  expect(seek.snaps).toBe(0);
  expect(Math.abs(seek.landed - 0.66 * CLIP_SECONDS)).toBeLessThan(30);
});

test.each([
  ['mp4-moov-last', 'A plain video'],
  ['fmp4', 'A plain video'],
  ['webm-vp9', 'A plain video'],
  ['hls-separate-audio', 'hls.js'],
])('Chromium seeks in %s on kept bytes alone, and the edge counts it', async (format, library) => {
  const watching = await watch({ library, clip: { format, segmentSeconds: 2, seconds: 300 } });
  await expectSnapFromCache(watching, 250);
  await expectSnapFromCache(watching, 150);
  await eventually(async () => (await watching.clip.stats()).instantSeeks).toBeGreaterThan(0);
});
