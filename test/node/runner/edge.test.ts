import { basename, dirname } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import { ADMIN_TOKEN, openEdge } from '../../support/edge.ts';
import { loggedOrigin, visit } from '../../support/load/rig.ts';

async function edgeBefore(origin, vars) {
  const edge = await openEdge({ origin: origin.url, vars });
  onTestFinished(() => edge.close());
  return edge;
}

/** The pause gives the map time to come, on a busy machine too. */
const farSeeks = (video, ...targets) =>
  visit(video, { at: 0, event: 'pause' }, ...targets.map((to, at) => ({ at: at + 20, event: 'seek', to })), {
    at: targets.length + 20,
    event: 'stop',
  });

test('through a warm edge, snapped seeks are instant and exact ones are not', async () => {
  const origin = await loggedOrigin({ catalogue: [{ video: '/a.mp4', duration: 300, bitrate: 800_000 }] });
  const edge = await edgeBefore(origin, { POLICY: 'uniseg-fsjs' });
  await edge.warm('/a.mp4');
  const run = { target: edge.url, verify: origin.url, sessions: [farSeeks('/a.mp4', 254, 87, 174)], speed: 100 };

  const snapped = await runLoad({ ...run, token: ADMIN_TOKEN });
  expect(snapped.failures).toEqual([]);
  expect(snapped.summary).toMatchObject({ seeks: 3, instantSeekShare: 1, instantStartShare: 1, fillBytes: 0 });
  expect(snapped.metrics.drift).toMatchObject({ min: expect.closeTo(3000, -2), max: expect.closeTo(4000, -2) });

  const exact = await runLoad({ ...run, sessions: [farSeeks('/a.mp4', 154, 234, 144)], snap: false, ranges: 'open' });
  expect([exact.failures, exact.summary.instantSeekShare, exact.metrics.drift.max]).toEqual([[], 0, 0]);
  await expect(runLoad({ ...run, token: 'wrong' })).rejects.toThrow('did not accept the admin token');
  await expect(runLoad({ ...run, speed: 1, channels: 4 })).rejects.toThrow('gives no timetables');
});

test.for(['hls-cmaf', 'dash'])('a snapped seek in %s finds its video and audio in the cache', async (format) => {
  const manifest = await makeClip({ seconds: 60, format, bitrate: 100_000, segmentSeconds: 2 });
  const origin = await loggedOrigin({ dir: dirname(manifest) });
  const edge = await edgeBefore(origin, { POLICY: 'uniseg-fsjs' });
  const video = `/${basename(manifest)}`;
  await edge.warm(video);
  const run = { target: edge.url, verify: origin.url, sessions: [farSeeks(video, 44, 14)], speed: 100 };
  const { failures, summary, metrics } = await runLoad(run);
  expect([failures, summary.seeks, summary.instantSeekShare]).toEqual([[], 2, 1]);
  expect(metrics.drift.min).toBeGreaterThan(2000);
});
