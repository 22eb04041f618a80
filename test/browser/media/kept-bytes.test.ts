import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { VIDEO_TAG } from '../../../scripts/browser/site.ts';
import { union } from '../../../worker/common/extent.ts';
import { Layout } from '../../../worker/layout/layout.ts';
import { seekTo, useBrowser } from '../../support/browser.ts';
import { indexed } from '../../support/indexing.ts';

const { site } = await useBrowser();

/** Chromium reads this far ahead on opening, and a seek waits behind a read that has begun. */
const OPENING_SECONDS = 6;

/** Sends what is kept and then goes silent, so a player that needs one more byte waits for ever. */
async function serveOnly(bytes, kept) {
  const server = createServer((request, response) => {
    const from = Number(/\d+/.exec(request.headers.range)[0]);
    const { end = from } = kept.find(({ start, end }) => start <= from && from < end) ?? {};
    response.writeHead(206, {
      'content-range': `bytes ${from}-${bytes.length - 1}/${bytes.length}`,
      'content-length': bytes.length - from,
      etag: '"a"',
    });
    response[end === bytes.length ? 'end' : 'write'](bytes.subarray(from, end));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/video`;
}

test.each(['mp4', 'mp4-moov-last', 'fmp4', 'webm-vp8'])(
  'Chromium opens and seeks in %s on the indexed bytes alone',
  async (format) => {
    const bytes = await readFile(await makeClip({ seconds: 60, format }));
    const { index } = await indexed(bytes);
    const layout = new Layout(index, { seconds: 10 });
    const time = Math.ceil(index.times[20] * 1000) / 1000;
    const kept = union(union(layout.opening(), layout.span(0, OPENING_SECONDS)), layout.span(index.times[20]));
    const page = await site.open(VIDEO_TAG);
    const duration = await page.evaluate(
      (src) =>
        new Promise((resolve) => {
          video.onloadeddata = () => resolve(video.duration);
          Object.assign(video, { preload: 'auto', src });
        }),
      await serveOnly(bytes, kept),
    );
    expect(Math.abs(duration - index.duration)).toBeLessThan(0.1);
    expect(await seekTo(page, time)).toBeCloseTo(time, 3);
  },
);
