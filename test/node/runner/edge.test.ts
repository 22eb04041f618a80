import { basename, dirname } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { startOrigin } from '../../../cli/origin/server.ts';
import { Library } from '../../../loadgen/runner/library.ts';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import { Site } from '../../../loadgen/runner/site.ts';
import { ADMIN_TOKEN, openEdge, useEdge } from '../../support/edge.ts';
import { loggedOrigin, visit } from '../../support/load/rig.ts';

const vars = { POLICY: 'uniseg-fsjs' };
const catalogue = ['/a.mp4', '/skipped.mp4', '/pointed.mp4'].map((video) => ({
  video,
  duration: 300,
  bitrate: 800_000,
}));
const origin = await startOrigin({ catalogue });
afterAll(() => origin.close());
const edge = await useEdge({ origin: origin.url, vars });

/** The pauses give the map and each hint time to come, on a busy machine too. */
const seeking = (video, ...targets) =>
  visit(video, { at: 0, event: 'pause' }, ...targets.map((to, at) => ({ at: (at + 1) * 20, event: 'seek', to })), {
    at: (targets.length + 1) * 20,
    event: 'stop',
  });

const play = (session, options) =>
  runLoad({ target: edge.url, verify: origin.url, sessions: [session], speed: 1000, ...options });

test('through a warm edge, snapped seeks are instant and near, and exact ones are not', async () => {
  await edge.warm('/a.mp4');
  const session = seeking('/a.mp4', 254, 87, 174);

  const snapped = await play(session, { token: ADMIN_TOKEN });
  expect(snapped.failures).toEqual([]);
  expect(snapped.summary).toMatchObject({ seeks: 3, instantSeekShare: 1, nearSeekShare: 1, instantStartShare: 1 });
  expect(snapped.summary).toMatchObject({ fillBytes: 0, hintRequests: 0 });
  expect(snapped.metrics.drift).toMatchObject({ min: expect.closeTo(3000, -2.5), max: expect.closeTo(4000, -2.5) });

  const exact = await play(seeking('/a.mp4', 154, 234, 144), { snap: false, ranges: 'open' });
  expect([exact.failures, exact.summary.instantSeekShare, exact.metrics.drift.max]).toEqual([[], 0, 0]);
  await expect(play(session, { token: 'wrong' })).rejects.toThrow('did not accept the admin token');
  await expect(play(session, { speed: 1, channels: 4 })).rejects.toThrow('gives no timetables');
});

test('a skip is foretold by the one before, and is then exact and near', async () => {
  await edge.warm('/skipped.mp4');
  const { failures, summary, metrics } = await play(seeking('/skipped.mp4', 265, 245, 225, 205), {
    snap: false,
    hints: 'skips',
  });
  expect([failures, metrics.drift.max]).toEqual([[], 0]);
  expect(summary).toMatchObject({ seeks: 4, hintedSeekShare: 0.5, nearSeekShare: 0.5, hintRequests: 3 });
  expect(metrics.unused_hint_bytes.count / summary.hintBytes).toBeCloseTo(1 / 3);
});

test('the bytes that a hint is reckoned to bring are what the origin sends for it', async () => {
  await edge.warm('/pointed.mp4');
  const library = new Library(new Site(origin.url));
  await library.learn(['/pointed.mp4']);
  origin.bytesSent = 0;
  const session = seeking('/pointed.mp4', 265, 205, 145, 85);
  const { summary, metrics } = await play(session, { hints: 'all', verify: undefined, library });
  expect(metrics.confirmed_hints.count).toBe(4);
  expect((origin.bytesSent - metrics.origin_bytes.count) / summary.hintBytes).toBeCloseTo(1, 0);
});

test.for(['hls-cmaf', 'dash'])('a snapped seek in %s finds its video and audio in the cache', async (format) => {
  const manifest = await makeClip({ seconds: 60, format, bitrate: 100_000, segmentSeconds: 2 });
  const folder = await loggedOrigin({ dir: dirname(manifest) });
  const titleEdge = await openEdge({ origin: folder.url, vars });
  onTestFinished(() => titleEdge.close());
  const video = `/${basename(manifest)}`;
  await titleEdge.warm(video);
  const { failures, summary, metrics } = await play(seeking(video, 44, 14), {
    target: titleEdge.url,
    verify: folder.url,
    hints: 'none',
  });
  expect([failures, summary.seeks, summary.instantSeekShare]).toEqual([[], 2, 1]);
  expect(metrics.drift.min).toBeGreaterThan(2000);
});
