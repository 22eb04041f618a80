import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../../loadgen/package-root.ts';
import { exponential, seededRandom } from '../../../loadgen/random.ts';
import { TOLERATED_LAG_MS } from '../../../loadgen/results/recorder.ts';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import type { Action, Session } from '../../../loadgen/trace/trace.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import type { Benchmark, Row } from '../benchmark.ts';
import { videos, withServers } from '../rig/rig.ts';

const VIEWERS = 500;
const ARRIVING_SECONDS = 30;
const SECONDS = 55;
const SEEK_EVERY = 30;
const CATALOGUE = videos(10, 3600);

/** In a process of its own, so that only the runner's work is counted. */
async function startOriginApart() {
  const dir = await mkdtemp(join(tmpdir(), 'snapseek-bench-'));
  const rows = CATALOGUE.map(({ video, duration }) => `${video},${duration}`);
  await writeFile(join(dir, 'videos.csv'), ['video,duration_s', ...rows].join('\n'));
  const flags = ['origin', '--videos', join(dir, 'videos.csv'), '--port', '0', '--delay', '20ms'];
  const child = spawn(process.execPath, [join(PACKAGE_ROOT, 'cli/main.ts'), ...flags], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const [said] = await Promise.race([once(child.stdout, 'data'), once(child, 'close')]);
  await rm(dir, { recursive: true });
  const url = /http:\S+/.exec(String(said))?.[0];
  if (!url) throw new Error('The test origin did not start.');
  return { url, close: () => child.kill() };
}

/** Everyone stays to the end, so that all are there at once. */
function sessions(): Session[] {
  const random = seededRandom(1);
  return Array.from(generateWorkload({ sessions: VIEWERS }, CATALOGUE).sessions, (session, position) => {
    const startsAt = (position * ARRIVING_SECONDS) / VIEWERS;
    const actions: Action[] = [{ at: 0, event: 'start', to: 0 }];
    const next = () => exponential(random, 1 / SEEK_EVERY);
    for (let at = next(); startsAt + at < SECONDS; at += next())
      actions.push({ at, event: 'seek', to: random() * 3500 });
    return { ...session, startsAt, actions: [...actions, { at: SECONDS - startsAt, event: 'stop' }] };
  });
}

async function measure(target: string): Promise<Row[]> {
  const pinned = spawnSync('taskset', ['--all-tasks', '--pid', '--cpu-list', '0', String(process.pid)]).status === 0;
  const before = process.cpuUsage();
  const { summary, metrics, seconds } = await runLoad({ target, sessions: sessions(), warmup: 0 });
  const { user, system } = process.cpuUsage(before);
  const cores = (user + system) / 1e6 / seconds;
  const gigabits = (metrics.origin_bytes.count * 8) / 1e9 / seconds;
  return [
    {
      measure: 'Viewers at once',
      result: `${summary.peakViewers}, with ${summary.failedRequests} of ${summary.requests} requests failed`,
      target: { text: `${VIEWERS}, none failed`, met: summary.peakViewers >= VIEWERS && summary.failedRequests === 0 },
    },
    {
      measure: 'Generator lag, p99',
      result: `${metrics.generator_lag.p99?.toFixed(1)} ms`,
      target: { text: `at most ${TOLERATED_LAG_MS} ms`, met: !summary.fellBehind },
    },
    {
      measure: `Processor time (${pinned ? 'pinned to one core' : 'not pinned'})`,
      result: `${cores.toFixed(2)} of a core, reading ${gigabits.toFixed(2)} Gbit/s`,
      target: { text: 'under one core', met: cores < 1 },
    },
  ];
}

export default {
  title: 'The embedded runner with 500 viewers',
  method: `${VIEWERS} viewers of 1.5 Mbit/s videos arrive over ${ARRIVING_SECONDS} s and stay until ${SECONDS} s, in real time, with the usual
    buffer and a far seek every ${SEEK_EVERY} s on average. The test origin runs in another process. Where \`taskset\` exists, every
    thread of the runner is pinned to one core. Lag is how late the runner's timers fire.`,
  run: () => withServers(async (keep) => measure(keep(await startOriginApart()).url)),
} satisfies Benchmark;
