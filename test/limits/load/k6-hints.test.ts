import { expect, onTestFinished, test } from 'vitest';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import { openEdge } from '../../support/edge.ts';
import { loggedOrigin, pathWithK6, usePath, visit } from '../../support/load/rig.ts';

test("the k6 script's hints bring skips near in the Worker", async () => {
  const origin = await loggedOrigin({ catalogue: [{ video: '/a.mp4', duration: 300, bitrate: 800_000 }] });
  const edge = await openEdge({ origin: origin.url, vars: { POLICY: 'uniseg-fsjs' } });
  onTestFinished(() => edge.close());
  await edge.warm('/a.mp4');
  const skips = [265, 245, 225, 205].map((to, at) => ({ at: (at + 1) * 20, event: 'seek', to }));
  const sessions = [visit('/a.mp4', { at: 0, event: 'pause' }, ...skips, { at: 100, event: 'stop' })];
  usePath(pathWithK6());
  const run = { target: edge.url, verify: origin.url, sessions, speed: 1000, snap: false, hints: 'skips' };
  const { failures, summary } = await runLoad({ ...run, engine: 'k6' });
  expect(failures).toEqual([]);
  expect(summary).toMatchObject({ seeks: 4, hintedSeekShare: 0.5, nearSeekShare: 0.5, hintRequests: 3 });
});
