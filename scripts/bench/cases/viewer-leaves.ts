import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { startOrigin } from '../../../cli/origin/server.ts';
import { formatBytes } from '../../../worker/common/units.ts';
import { until } from '../../stack/until.ts';
import type { Benchmark } from '../benchmark.ts';
import { BITRATE, FIXED_PREFIXES, ORIGIN_DELAY, startSnapseek, videos, withServers } from '../rig/rig.ts';

const TWO_SEGMENTS = (2 * 10 * BITRATE) / 8;
/** Within the prefix, in the gap behind it, and several segments on. */
const READS = [64e3, 256e3, 1e6, 2e6, 5e6];
const POINTS_APART = 6;
/** Long enough for any request that was on its way to reach the origin. */
const QUIET_MS = 600;

export default {
  title: 'When a viewer leaves',
  method: `A viewer asks for an open-ended range of a video with 25% prefixes kept, from a kept point or from a gap, reads between 64 kB and 5 MB,
    and hangs up. The origin, at 50 Mbit/s a connection, counts what it sends. The figures are the worst of ${2 * READS.length} viewers.`,
  run: ({ vars }) =>
    withServers(async (keep) => {
      const origin = keep(
        await startOrigin({ catalogue: videos(1, 720), delaySeconds: ORIGIN_DELAY, bitsPerSecond: 50e6 }),
      );
      const edge = keep(
        await startSnapseek({ origin: origin.url, locations: 1, vars: { ...FIXED_PREFIXES, ...vars } }),
      );
      await edge.warm('/v0.mp4');
      await edge.ageKv();
      const points = await edge.keptPoints('/v0.mp4');

      let [afterLeaving, unread] = [0, 0];
      // Each viewer has a stretch of their own, since what passes through is kept near.
      let stretch = 0;
      for (const before of [0, 500_000]) {
        for (const wanted of READS) {
          const start = (points[++stretch * POINTS_APART]?.offset ?? Number.NaN) - before;
          origin.bytesSent = 0;
          const { headers, body } = await request(`${edge.url}/v0.mp4`, { headers: { range: `bytes=${start}-` } });
          let read = 0;
          for await (const chunk of body) {
            read += chunk.length;
            if (read >= wanted) break;
          }
          const atLeaving = origin.bytesSent;
          await sleep(QUIET_MS);
          await until('the origin is left alone', () => origin.active === 0);
          afterLeaving = Math.max(afterLeaving, origin.bytesSent - atLeaving);
          const fromOrigin = read - cachedBefore(start + read, String(headers['snapseek-cached']));
          unread = Math.max(unread, origin.bytesSent - fromOrigin);
        }
      }
      const row = (measure: string, bytes: number) => ({
        measure,
        result: formatBytes(bytes),
        target: { text: `at most two base segments (${formatBytes(TWO_SEGMENTS)})`, met: bytes <= TWO_SEGMENTS },
      });
      return [
        row('Origin bytes read after the viewer left', afterLeaving),
        row('Origin bytes that the viewer never got, look-ahead included', unread),
      ];
    }),
} satisfies Benchmark;

/** How much of a `Snapseek-Cached` header lies before `end`. */
function cachedBefore(end: number, header: string): number {
  return [...header.matchAll(/(\d+)-(\d+)/g)].reduce(
    (sum, [, first, last]) => sum + Math.max(0, Math.min(end, Number(last) + 1) - Number(first)),
    0,
  );
}
