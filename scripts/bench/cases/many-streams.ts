import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { startOrigin } from '../../../cli/origin/server.ts';
import { formatBytes, KiB } from '../../../worker/common/units.ts';
import type { KeptPoint } from '../../../worker/layout/jump.ts';
import { inspect } from '../../stack/runtime.ts';
import type { Benchmark, Row } from '../benchmark.ts';
import { BITRATE, FIXED_PREFIXES, ORIGIN_DELAY, startSnapseek, videos, withServers } from '../rig/rig.ts';

const STREAMS = 200;
const SECONDS = 15;
const ISOLATE_BYTES = 128e6;
/** Filling the sockets' buffers keeps workerd's one thread busy for seconds, which is not a failing store or origin. */
const PATIENT = { STORAGE_TIMEOUT: '60s', ORIGIN_TIMEOUT: '60s' };

/** Reads at the video's own rate until `signal`, and gives the count of bytes. */
async function watch(url: string, start: number, viewer: number, signal: AbortSignal): Promise<number> {
  const { statusCode, body } = await request(url, {
    headers: { range: `bytes=${start}-`, 'user-agent': `viewer ${viewer}` },
  });
  if (statusCode !== 206) throw new Error(`${url} answered ${statusCode}.`);
  const began = performance.now();
  let read = 0;
  for await (const chunk of body) {
    read += chunk.length;
    if (signal.aborted) return read;
    await sleep(Math.max(0, began + (8000 * read) / BITRATE - performance.now()));
  }
  throw new Error(`${url} ended before the benchmark did.`);
}

/** Reads each prefix's beginning three times, which makes it hot. */
async function fillMemory(url: string, points: readonly KeptPoint[]): Promise<void> {
  for (const { offset } of points) {
    const headers = { range: `bytes=${offset}-${offset + 256 * KiB - 1}` };
    for (let time = 0; time < 3; time++) await (await request(url, { headers })).body.arrayBuffer();
  }
}

const withinLimit = (measure: string, bytes: number): Row => ({
  measure,
  result: formatBytes(bytes),
  target: { text: 'within 128 MB', met: bytes <= ISOLATE_BYTES },
});

export default {
  title: `${STREAMS} streams at once`,
  method: `One isolate's memory is first filled with hot prefixes of four ten-minute videos, of which 25% is kept. Then ${STREAMS} viewers
    open a range at different kept points, all at once, and read at 1.5 Mbit/s for ${SECONDS} s, so the Worker is always ahead of them. The V8
    inspector is asked for the heap and array buffers four times a second. The peaks include garbage that is not yet
    collected. Timeouts are raised to a minute.`,
  run: (options) =>
    withServers(async (keep) => {
      const catalogue = videos(4, 600);
      const { url: origin } = keep(await startOrigin({ catalogue, delaySeconds: ORIGIN_DELAY }));
      const vars = { ...FIXED_PREFIXES, ...PATIENT, ...options.vars };
      const edge = keep(await startSnapseek({ origin, vars, locations: 1, isolates: 1, inspector: true }));
      await Promise.all(catalogue.map(({ video }) => edge.warm(video)));
      await edge.ageKv();
      const maps = await Promise.all(
        catalogue.map(async ({ video }) => {
          const points = await edge.keptPoints(video);
          await fillMemory(edge.url + video, points);
          return points;
        }),
      );
      const isolate = keep(await inspect(edge, edge.isolateNames[0] as string));
      const ledger = keep(await inspect(edge, edge.objectIsolateName));

      const left = new AbortController();
      const viewers = Array.from({ length: STREAMS }, (_, viewer) => {
        const video = viewer % catalogue.length;
        const start = maps[video]?.[Math.floor(viewer / catalogue.length)]?.offset ?? Number.NaN;
        return watch(`${edge.url}/v${video}.mp4`, start, viewer, left.signal);
      });
      async function sample() {
        const peaks = { isolate: 0, ledger: 0 };
        for (const until = performance.now() + 1000 * SECONDS; performance.now() < until; await sleep(250)) {
          peaks.isolate = Math.max(peaks.isolate, (await isolate.memory()).total);
          peaks.ledger = Math.max(peaks.ledger, (await ledger.memory()).total);
        }
        await isolate.collectGarbage();
        const live = (await isolate.memory()).total;
        left.abort();
        return { peaks, live };
      }
      const [reads, { peaks, live }] = await Promise.all([Promise.all(viewers), sample()]);
      return [
        withinLimit('Peak memory of the isolate', peaks.isolate),
        { measure: 'After a forced collection, with every stream still open', result: formatBytes(live) },
        withinLimit("Peak memory of the Ledger's isolate", peaks.ledger),
        {
          measure: 'Video received by the slowest viewer',
          result: `${((8 * Math.min(...reads)) / BITRATE).toFixed(1)} s`,
        },
      ];
    }),
} satisfies Benchmark;
