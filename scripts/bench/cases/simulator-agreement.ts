import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { cataloguePath } from '../../../cli/origin/catalogue/catalogue.ts';
import { startOrigin } from '../../../cli/origin/server.ts';
import { startEdge } from '../../../cli/stack/edge.ts';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import { MONTH_SECONDS } from '../../../loadgen/simulator/bill.ts';
import type { Result } from '../../../loadgen/simulator/result.ts';
import { Study } from '../../../loadgen/simulator/study.ts';
import { compressGaps } from '../../../loadgen/trace/reshape.ts';
import type { Session } from '../../../loadgen/trace/trace.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import type { Stats } from '../../../worker/common/admin-api.ts';
import { totalBytes } from '../../../worker/common/extent.ts';
import type { Lane, MediaIndex } from '../../../worker/media/media-index.ts';
import type { Benchmark, Row } from '../benchmark.ts';
import { WRITES, type Writes } from '../rig/writes.ts';

/** About a thousand measured seeks, so that chance alone moves a share by no more than a point or two. */
const SHAPE = { videos: 5, videoLength: 600, bitrate: 300_000, sessions: 270, arrivals: 0.4, finish: 0 };
/** Keeps the run light enough for the live viewers to stay on time. */
const LONGEST_GAP = 15;
const BUDGET_PERCENT = 10;
const SPEED = 6;
/** The live run shortens the viewers' idle time, but not the Ledger's second or so of reporting and publishing. */
const LEDGER_LAG = 1.5 * SPEED;
/** A live viewer fetches the map after 2, 4, 8, 16 and then every 30 s, so at a seek it is about this old. */
const MAP_AGE = 8;
/** A live viewer fills its buffer at twelve times the video's rate. */
const VIEWER_RATE = 12 * SHAPE.bitrate;
/** Stands in the simulator for the live run's wait after the warm-up. */
const INTERMISSION = 3600;
const LIMIT_POINTS = 5;
const ADMIN_TOKEN = crypto.randomUUID();

function row(measure: string, simulated: number | null, live: number | null): Row {
  const [a = 0, b = 0] = [simulated, live].map((share) => (share ?? Number.NaN) * 100);
  return {
    measure: `${measure}, simulated against live`,
    result: `${a.toFixed(1)}% against ${b.toFixed(1)}%`,
    target: { text: `within ${LIMIT_POINTS} points`, met: Math.abs(a - b) <= LIMIT_POINTS },
  };
}

function writeRows(
  { monthlyBill }: Result,
  measured: readonly Session[],
  [before, after]: readonly [Writes, Writes],
): Row[] {
  const months = ((measured.at(-1)?.startsAt ?? 0) - (measured[0]?.startsAt ?? 0)) / MONTH_SECONDS;
  return (Object.keys(WRITES) as (keyof Writes)[]).map((item) => {
    const simulated = Math.round((monthlyBill?.items[item].quantity ?? Number.NaN) * months);
    const live = after[item] - before[item];
    return {
      measure: `${WRITES[item]} written, in the bill against live`,
      result: `${simulated} against ${live} (${(simulated / live).toFixed(2)})`,
    };
  });
}

/** Plays the warm-up, lets the Ledger catch up, and measures the rest. */
async function playLive(target: string, warmUp: readonly Session[], measured: readonly Session[]) {
  const json = async <T>(route: string) =>
    (await fetch(`${target}/_/${route}`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } })).json() as Promise<T>;
  const play = (part: readonly Session[]) => {
    const from = part[0]?.startsAt ?? 0;
    const sessions = part.map((one) => ({ ...one, video: cataloguePath(one.video), startsAt: one.startsAt - from }));
    return runLoad({ target, sessions, speed: SPEED, warmup: 0 });
  };
  await play(warmUp);
  while ((await json<Stats>('admin/stats')).pending > 0) await setTimeout(200);
  const writesBefore = await json<Writes>('bench/writes');
  const { summary, failures } = await play(measured);
  if (summary.failedRequests > 0) throw new Error(failures.join(' '));
  const [origin] = Object.values((await json<Stats>('admin/stats')).origins);
  const { opening, duration, size, lanes } = await json<MediaIndex>(
    `index?full=1&src=${cataloguePath(warmUp[0]?.video ?? '')}`,
  );
  const originDelay = origin ? origin.delayMs / origin.requests / 1000 : 0;
  const { start, end } = lanes[0] as Lane;
  const firstSeconds = end.reduce((sum, offset, at) => sum + offset - (start[at] as number), 0) / end.length;
  const keyframeBulk = firstSeconds / (size / duration) - 1;
  return {
    summary,
    writes: [writesBefore, await json<Writes>('bench/writes')] as const,
    conditions: {
      originDelay,
      keyframeBulk,
      openingRate: totalBytes(opening) / duration,
      fillLag: LEDGER_LAG + MAP_AGE,
      viewerRate: VIEWER_RATE,
    },
  };
}

export default {
  title: 'The simulator against a live run',
  method: `${SHAPE.sessions} generated viewers of ${SHAPE.videos} ten-minute MP4s at 300 kbit/s, with no wait longer than ${LONGEST_GAP} s, under the default policy with a budget of ${BUDGET_PERCENT}%. The embedded runner plays them against a cold Worker under Miniflare with their idle time divided by ${SPEED}, and pauses after the warm-up until the Ledger is idle. The simulator has the same pause, the origin's measured delay, the files' header and keyframe sizes, the viewers' rate, and a fill lag that allows for the speed and for the age of a viewer's map.`,
  async run() {
    const generated = compressGaps(generateWorkload(SHAPE), LONGEST_GAP);
    const warmUp = [...generated.sessions];
    const measured = warmUp
      .splice(SHAPE.sessions / 3)
      .map((one) => ({ ...one, startsAt: one.startsAt + INTERMISSION }));
    const workload = { ...generated, sessions: [...warmUp, ...measured] };
    const bytes = Math.floor((new Study(workload).catalogueBytes * BUDGET_PERCENT) / 100);

    const origin = await startOrigin({ catalogue: workload.catalogue });
    const vars = { CACHE_BUDGET: String(bytes), STORAGE_TIMEOUT: '30s', ADMIN_TOKEN };
    const edge = await startEdge({ origin: origin.url, vars, main: join(import.meta.dirname, '../worker/metered.ts') });
    const { summary, writes, conditions } = await playLive(edge.url, warmUp, measured).finally(async () => {
      await edge.close();
      await origin.close();
    });

    const study = new Study(workload, { conditions });
    const [simulated] = study.run({ policies: [study.settings.POLICY], budgets: [{ bytes }] }) as [Result];
    return [
      row('Instant seeks', simulated.instantSeekShare, summary.instantSeekShare),
      row('Byte hit ratio', simulated.byteHitRatio, summary.byteHitRatio),
      {
        measure: 'Seeks that reached the edge, simulated against live',
        result: `${simulated.seeks} against ${summary.seeks}${summary.fellBehind ? ' (the live viewers fell behind)' : ''}`,
      },
      ...writeRows(simulated, measured, writes),
    ];
  },
} satisfies Benchmark;
