import { cataloguePath } from '../../../cli/origin/catalogue/catalogue.ts';
import { type Origin, startOrigin } from '../../../cli/origin/server.ts';
import { Library } from '../../../loadgen/runner/library.ts';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import { Site } from '../../../loadgen/runner/site.ts';
import { compressGaps } from '../../../loadgen/trace/reshape.ts';
import type { Session, Workload } from '../../../loadgen/trace/trace.ts';
import { formatBytes, KiB } from '../../../worker/common/units.ts';
import type { Row } from '../benchmark.ts';
import { NO_NGINX, nginxVersion, startNginx } from './nginx.ts';
import { against, ORIGIN_DELAY, startSnapseek, withServers } from './rig.ts';

// A quarter of the usual 1.5 Mbit/s and of the usual 1 MiB slice, so that two cores can carry the viewers.
const BITRATE = 375_000;
const SLICE_BYTES = 256 * KiB;
const BUDGET_SHARE = 0.1;
export const SESSIONS = 96;
const SPEED = 20;
const ARRIVALS_A_SECOND = 1.5;
const LONGEST_GAP = 30;
const LONGEST_SESSION = 240;

export const RACE_METHOD = `The embedded runner replays the same ${SESSIONS} sessions against Snapseek, with its default policy and
  snapping, and against nginx with \`slice\` and \`proxy_cache\`. Both start empty, with a budget of 10% of the catalogue and the
  origin 150 ms away; the first third is warm-up. To fit one machine, bitrate and slice are both a quarter of the usual
  (375 kbit/s, 256 KiB), ${ARRIVALS_A_SECOND} viewers arrive a second, gaps between actions are cut to ${LONGEST_GAP} s and sessions to ${LONGEST_SESSION} s, and idle time
  passes ${SPEED} times faster. Seeks into a viewer's own buffer are left out for both. Origin load is counted at the origin.
  Both caches lie in /dev/shm where it has room. Under Miniflare the Ledger's fills, R2 and KV share the Worker's one
  thread, which adds to Snapseek's waits.`;

interface Cache {
  readonly url: string;
  storedBytes(): Promise<number>;
}

function sessionsOf(workload: Workload): Session[] {
  return [...compressGaps(workload, LONGEST_GAP).sessions].slice(0, SESSIONS).map(({ id, video, actions }, index) => {
    const early = actions.filter(({ at }) => at < LONGEST_SESSION);
    return {
      id,
      video: cataloguePath(video),
      startsAt: (index * SPEED) / ARRIVALS_A_SECOND,
      actions: early.length < actions.length ? [...early, { at: LONGEST_SESSION, event: 'stop' }] : early,
    };
  });
}

async function replay(cache: Cache, origin: Origin, sessions: Session[], library: Library) {
  let [mostStored, ticks] = [0, 0];
  const { metrics, summary } = await runLoad({
    target: cache.url,
    sessions,
    speed: SPEED,
    library,
    async onProgress({ warmingUp }) {
      if (warmingUp) origin.bytesSent = 0;
      // nginx's cache manager first wakes after 10 s, well within the warm-up.
      else if (++ticks % 20 === 0) mostStored = Math.max(await cache.storedBytes(), mostStored);
    },
  });
  return {
    ...summary,
    meanWait: metrics.seek_wait.avg ?? Number.NaN,
    medianWait: metrics.seek_wait.med ?? Number.NaN,
    slowWait: metrics.seek_wait.p95 ?? Number.NaN,
    startWait: metrics.start_wait.avg ?? Number.NaN,
    drift: (metrics.drift.avg ?? Number.NaN) / 1000,
    stall: (3600 * metrics.stall.sum) / metrics.watched_time.count,
    originLoad: origin.bytesSent / metrics.watched_bytes.count,
    mostStored,
  };
}

/** Snapseek against nginx on one workload. */
export async function raceNginx(workload: Workload): Promise<Row[]> {
  const peer = nginxVersion();
  if (!peer) return [{ measure: 'Mean seek wait', result: NO_NGINX }];
  const catalogue = workload.catalogue.map((entry) => ({ ...entry, bitrate: BITRATE }));
  const budgetBytes = Math.round(
    (BUDGET_SHARE * BITRATE * catalogue.reduce((sum, { duration }) => sum + duration, 0)) / 8,
  );
  const sessions = sessionsOf(workload);

  const [ours, theirs] = await withServers(async (keep) => {
    const origin = keep(await startOrigin({ catalogue, delaySeconds: ORIGIN_DELAY }));
    const library = new Library(new Site(origin.url, {}));
    const nginx = keep(await startNginx({ origin: origin.url, budgetBytes, sliceBytes: SLICE_BYTES }));
    const sliced = await replay(nginx, origin, sessions, library);
    const edge = keep(await startSnapseek({ origin: origin.url, vars: { CACHE_BUDGET: String(budgetBytes) } }));
    const storedBytes = async () => (await edge.stats()).storedBytes;
    return [await replay({ url: edge.url, storedBytes }, origin, sessions, library), sliced];
  });

  const both = (name: 'meanWait' | 'medianWait' | 'slowWait' | 'startWait' | 'drift' | 'stall' | 'originLoad') =>
    [ours[name], theirs[name]] satisfies [number, number];
  const behind = [ours.fellBehind && 'Snapseek', theirs.fellBehind && 'nginx'].filter(Boolean);
  return [
    against(`Mean seek wait, against ${peer}`, both('meanWait'), 'ms', { atMost: 1 / 3, text: '1/3' }),
    against('Stall in an hour of play', both('stall'), 's', { atMost: 1 }),
    against('Median seek wait', both('medianWait'), 'ms'),
    against('95th percentile of seek wait', both('slowWait'), 'ms'),
    against('Mean start wait', both('startWait'), 'ms'),
    against('Mean drift', both('drift'), 's'),
    against('Origin load', both('originLoad'), 'bytes a byte watched'),
    {
      measure: "Snapseek's instant seeks",
      result: `${(100 * (ours.instantSeekShare ?? 0)).toFixed(1)}% of ${ours.seeks}`,
    },
    {
      measure: `Most stored after warm-up, of a budget of ${formatBytes(budgetBytes)}`,
      result: `${formatBytes(ours.mostStored)} against ${formatBytes(theirs.mostStored)}`,
    },
    {
      measure: 'Failed requests',
      result: `${ours.failedRequests} against ${theirs.failedRequests}`,
      target: { text: 'none', met: ours.failedRequests + theirs.failedRequests === 0 },
    },
    ...(behind.length > 0
      ? [{ measure: 'The machine was too busy', result: `the runner fell behind with ${behind.join(' and ')}` }]
      : []),
  ];
}
