import { callAdmin } from '../../../cli/admin/client.ts';
import { startOrigin } from '../../../cli/origin/server.ts';
import { startEdge } from '../../../cli/stack/edge.ts';
import { PAPER } from '../../../loadgen/cluster/experiments.ts';
import { simulateCluster } from '../../../loadgen/cluster/simulate.ts';
import type { Benchmark, Row } from '../benchmark.ts';
import { against, ORIGIN_DELAY, takeTurns, videos, withServers } from '../rig/rig.ts';

const ROUNDS = 5;
const REPLICAS = 8;
const SRC = '/v0.mp4';
const TOKEN = 'benchmark';

function schedulerTime(): Row {
  const began = performance.now();
  simulateCluster(PAPER);
  const microseconds = (1000 * (performance.now() - began)) / PAPER.viewers;
  return { measure: "One schedule of 15 segments in the paper's cluster", result: `${microseconds.toFixed(0)} µs` };
}

async function milliseconds(url: string): Promise<number> {
  const began = performance.now();
  const response = await fetch(url);
  await response.arrayBuffer();
  if (!response.ok) throw new Error(`${url} answered ${response.status}.`);
  return performance.now() - began;
}

export default {
  title: 'Replica clusters',
  method: `The scheduler's time is the mean over a simulated run at 80% load. The rest is under Miniflare, with a two-minute
    video on ${REPLICAS} replicas and an origin ${1000 * ORIGIN_DELAY} ms away: medians of ${ROUNDS} turns, against the same
    Worker with clusters off. Every object is on one machine, so this shows their cost in work and nothing of distance.`,
  run: () =>
    withServers(async (keep) => {
      const origin = keep(await startOrigin({ catalogue: videos(1, 120), delaySeconds: ORIGIN_DELAY }));
      const vars = { CLUSTER_REPLICAS: `${REPLICAS}`, CLUSTER_REGIONS: 'weur', CLUSTER_CALLER_SHARE: '100' };
      const on = keep(await startEdge({ origin: origin.url, vars: { ...vars, ADMIN_TOKEN: TOKEN } }));
      const off = keep(await startEdge({ origin: origin.url, vars: { ADMIN_TOKEN: TOKEN } }));
      await callAdmin({ target: on.url, token: TOKEN }, 'POST', 'cluster', { src: SRC, wait: '1' });
      await callAdmin({ target: off.url, token: TOKEN }, 'POST', 'warm', { src: SRC, wait: '1' });

      const took = await takeTurns(ROUNDS, {
        on: () => milliseconds(on.url + SRC),
        off: () => milliseconds(off.url + SRC),
        timetable: () => milliseconds(`${on.url}/_/schedule?src=${SRC}`),
        index: () => milliseconds(`${on.url}/_/index?src=${SRC}`),
      });
      return [
        schedulerTime(),
        against('The whole video from replicas, against prefixes and the origin', [took.on, took.off], 'ms'),
        against('A timetable, against `/_/index`', [took.timetable, took.index], 'ms'),
      ];
    }),
} satisfies Benchmark;
