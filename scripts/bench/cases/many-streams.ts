import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { startOrigin } from '../../../cli/origin/server.ts';
import { formatBytes } from '../../../worker/common/units.ts';
import { inspect, runtimeBytes } from '../../stack/runtime.ts';
import type { Benchmark } from '../benchmark.ts';
import { BITRATE, FIXED_PREFIXES, ORIGIN_DELAY, startSnapseek, videos, withServers } from '../rig/rig.ts';

const STREAMS = 200;
const SECONDS = 25;
const ISOLATE_BYTES = 128e6;
/** Filling the sockets' buffers keeps workerd's one thread busy for seconds, which is not a failing store or origin. */
const PATIENT = { STORAGE_TIMEOUT: '60s', ORIGIN_TIMEOUT: '60s' };

/** Reads at the video's own rate until `signal`, and gives the count of bytes. */
async function watch(url: string, start: number, signal: AbortSignal): Promise<number> {
  const { statusCode, body } = await request(url, { headers: { range: `bytes=${start}-` } });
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

export default {
  title: `${STREAMS} streams at once`,
  method: `${STREAMS} viewers open a range at different kept points of four ten-minute videos (25% kept), all at once, and read at
    1.5 Mbit/s for ${SECONDS} s, so the Worker is always ahead of them. The V8 inspector is asked for the isolate's heap and array
    buffers four times a second, uncollected garbage and the Ledger included. The whole process also holds the runtime's
    own stream buffers and Miniflare's R2 and cache. Timeouts are raised to a minute.`,
  run: () =>
    withServers(async (keep) => {
      const catalogue = videos(4, 600);
      const origin = keep(await startOrigin({ catalogue, delaySeconds: ORIGIN_DELAY }));
      const edge = keep(
        await startSnapseek({ origin: origin.url, vars: { ...FIXED_PREFIXES, ...PATIENT }, inspector: true }),
      );
      const maps = await Promise.all(catalogue.map(({ video }) => edge.warm(video)));
      const inspector = keep(await inspect(edge));
      const processBefore = await runtimeBytes();

      const signal = AbortSignal.timeout(1000 * SECONDS);
      const viewers = Array.from({ length: STREAMS }, (_, viewer) => {
        const video = viewer % catalogue.length;
        const start = maps[video]?.points[Math.floor(viewer / catalogue.length)]?.offset ?? Number.NaN;
        return watch(`${edge.url}/v${video}.mp4`, start, signal);
      });
      let [isolate, whole] = [0, 0];
      const sample = async () => {
        while (!signal.aborted) {
          isolate = Math.max(isolate, await inspector.isolateBytes());
          whole = Math.max(whole, await runtimeBytes());
          await sleep(250);
        }
      };
      const [reads] = await Promise.all([Promise.all(viewers), sample()]);
      return [
        {
          measure: 'Peak memory of the isolate',
          result: formatBytes(isolate),
          target: { text: 'within 128 MB', met: isolate <= ISOLATE_BYTES },
        },
        {
          measure: 'Peak growth of the whole workerd process',
          result: formatBytes(Math.max(0, whole - processBefore)),
        },
        {
          measure: 'Video received by the slowest viewer',
          result: `${((8 * Math.min(...reads)) / BITRATE).toFixed(1)} s`,
        },
      ];
    }),
} satisfies Benchmark;
