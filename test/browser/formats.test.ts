import { expect, onTestFinished, test } from 'vitest';
import { play, VIDEO_TAG } from '../../scripts/browser/site.ts';
import { timedSeek } from '../../scripts/browser/timed-seek.ts';
import { serveWarmClip } from '../../scripts/browser/warm-clip.ts';
import { useBrowser } from '../support/browser.ts';
import { eventually } from '../support/edge.ts';

const { site } = await useBrowser();

const SEGMENT_SECONDS = 4;

/** Each media reply that the page gets, with the bytes that the edge says come from its cache. */
function recordReplies(page) {
  const replies = [];
  page.on('response', (response) => {
    const headers = response.headers();
    const [, start = 0] = /(\d+)-/.exec(headers['content-range']) ?? [];
    const cached = (headers['snapseek-cached']?.split(',') ?? []).map((range) => range.split('-').map(Number));
    replies.push({ url: response.url(), start: Number(start), status: headers['cache-status'], cached });
  });
  return replies;
}

/** The origin answers no new request during the seek, so the seek can only end on bytes from the cache. */
async function seekThroughEdge(format) {
  let held: Promise<void> | undefined;
  const clip = await serveWarmClip(
    { seconds: 300, format, segmentSeconds: SEGMENT_SECONDS },
    { intercept: () => held },
  );
  onTestFinished(clip.close);
  const page = await site.open(`${VIDEO_TAG}<script src="${clip.edgeUrl}/_/player.js"></script>`);
  const replies = recordReplies(page);
  await play(page, clip.edgeUrl + clip.src, { snap: true });
  // Chromium reads a WebM's Cues as playback begins, so the seek waits until that is over.
  await page.waitForFunction(() => video.currentTime > 1);
  const { points } = await page.evaluate(() => snapper.map);
  const point = points.find(({ time }) => time > 220);
  const hold = Promise.withResolvers();
  held = hold.promise;
  const seek = await timedSeek(page, point.time - 0.7, 0.3);
  hold.resolve();

  expect(seek.buffered).toBe(false);
  expect(seek.landed).toBeCloseTo(point.time, 3);
  expect(await page.evaluate(() => video.getVideoPlaybackQuality().totalVideoFrames)).toBeGreaterThan(0);

  await page.close();
  await eventually(async () => (await clip.stats()).instantSeeks).toBeGreaterThan(0);
  await eventually(async () => (await clip.stats()).byteHitRatio).toBeGreaterThan(0);
  return { point, replies };
}

test.each(['mp4', 'mp4-moov-last', 'fmp4', 'webm-vp9'])(
  '%s: a seek reads its first bytes from the cache',
  async (format) => {
    const { point, replies } = await seekThroughEdge(format);
    const oneSecond = 1_500_000 / 8;
    const landing = replies.find(({ start }) => Math.abs(start - point.offset) < oneSecond);
    const [first, last] = landing.cached[0];
    expect(first).toBe(landing.start);
    expect(first).toBeLessThanOrEqual(point.offset);
    expect(last).toBeGreaterThan(point.offset + oneSecond / 2);
  },
);

test.each([
  ['hls.js', 'hls-ts', (segment) => [`index${segment}.ts`]],
  [
    'dash.js',
    'dash',
    (segment) => [0, 1].map((track) => `chunk-stream${track}-${String(segment + 1).padStart(5, '0')}.`),
  ],
])('%s: a seek gets the segments of its landing from the cache', async (_, format, filesOf) => {
  const { point, replies } = await seekThroughEdge(format);
  for (const file of filesOf(Math.round(point.time / SEGMENT_SECONDS))) {
    expect(replies.find(({ url }) => url.includes(file))?.status, file).toBe('Snapseek; hit');
  }
});
