import { request } from 'undici';
import { startOrigin } from '../../../cli/origin/server.ts';
import type { Benchmark, Row } from '../benchmark.ts';
import { against, ORIGIN_DELAY, startBareWorker, startSnapseek, takeTurns, videos, withServers } from '../rig/rig.ts';

const ROUNDS = 21;

async function firstByteMs(url: string): Promise<number> {
  const began = performance.now();
  const { statusCode, body } = await request(url, { headers: { range: 'bytes=0-262143' } });
  if (statusCode !== 206) throw new Error(`${url} answered ${statusCode}.`);
  let arrived: number | undefined;
  for await (const _ of body) arrived ??= performance.now();
  return (arrived ?? Number.NaN) - began;
}

function measure(label: string, delaySeconds: number): Promise<Row[]> {
  return withServers(async (keep) => {
    const catalogue = videos(ROUNDS, 20);
    const origin = keep(await startOrigin({ catalogue, delaySeconds }));
    // The origin makes a video when it is first asked for it, which must not fall on whoever comes first.
    await Promise.all(catalogue.map(({ video }) => firstByteMs(origin.url + video)));
    const edge = keep(await startSnapseek({ origin: origin.url }));
    const bare = keep(await startBareWorker(origin.url));
    const times = await takeTurns(ROUNDS, {
      bare: (round) => firstByteMs(`${bare.url}/v${round}.mp4`),
      afterKv: (round) => firstByteMs(`${bare.url}/after-kv/v${round}.mp4`),
      async edge(round) {
        const time = await firstByteMs(`${edge.url}/v${round}.mp4`);
        await edge.settle();
        return time;
      },
    });
    const floor = against(`${label}: the bare Worker with one KV read`, [times.afterKv, times.bare], 'ms');
    return [against(label, [times.edge, times.bare], 'ms', { atMost: 1.15 }), ...(delaySeconds === 0 ? [floor] : [])];
  });
}

export default {
  title: 'First byte of a cold miss',
  method: `The time to the first body byte of a video that has never been asked for, through Snapseek and through a bare
    Hono Worker that passes the request on. Medians of ${ROUNDS} videos, taken in turns, with the Ledger idle before each. The
    last row is the price of asking KV whether a file is cached, and of nothing else.`,
  run: async () => [
    ...(await measure('Origin 150 ms away', ORIGIN_DELAY)),
    ...(await measure('Origin 30 ms away', 0.03)),
    ...(await measure('Origin with no delay', 0)),
  ],
} satisfies Benchmark;
