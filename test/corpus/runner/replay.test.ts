import { existsSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { cataloguePath } from '../../../cli/origin/catalogue/catalogue.ts';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import { compressGaps } from '../../../loadgen/trace/reshape.ts';
import { openEdge } from '../../support/edge.ts';
import { loggedOrigin } from '../../support/load/rig.ts';

const root = `${process.env.SNAPSEEK_CORPUS}/traces`;
const ACTIONS = 150;

/** The first sessions that have a seek, until they hold enough actions. */
function slice({ sessions }) {
  const chosen = [];
  let room = ACTIONS;
  for (const { actions, video, ...session } of sessions) {
    if (actions.length > room || !actions.some(({ event }) => event === 'seek')) continue;
    room -= actions.length;
    chosen.push({ ...session, video: cataloguePath(video), startsAt: chosen.length * 20, actions });
  }
  return chosen;
}

test.skipIf(!existsSync(root)).for([
  ['lancaster-vod', 'bounded'],
  ['seidel-scm-lectures', 'open'],
])('a slice of %s replays through the edge with %s ranges and no wrong byte', async ([name, ranges]) => {
  const trace = compressGaps(await readTrace(`${root}/${name}/events.csv`), 5);
  const origin = await loggedOrigin({ catalogue: trace.catalogue.map((entry) => ({ ...entry, bitrate: 100_000 })) });
  const edge = await openEdge({ origin: origin.url, vars: { CACHE_BUDGET: '20MB' } });
  onTestFinished(() => edge.close());

  const sessions = slice(trace);
  const run = { target: edge.url, verify: origin.url, sessions, ranges, speed: 100, warmup: 0, timeout: 100 };
  const { failures, summary } = await runLoad(run);
  const seeks = sessions.flatMap(({ actions }) => actions.filter(({ event }) => event === 'seek'));
  expect(failures).toEqual([]);
  expect(summary.seeks + summary.bufferedSeeks).toBe(seeks.length);
  expect(summary.verifiedReplies).toBeGreaterThan(100);
  expect(summary.byteHitRatio).toBeGreaterThan(0);
});
