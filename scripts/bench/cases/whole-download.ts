import { crc32 } from 'node:zlib';
import { request } from 'undici';
import { startOrigin } from '../../../cli/origin/server.ts';
import type { Benchmark, Row } from '../benchmark.ts';
import {
  against,
  FIXED_PREFIXES,
  ORIGIN_DELAY,
  startBareWorker,
  startSnapseek,
  takeTurns,
  videos,
  withServers,
} from '../rig/rig.ts';

const ROUNDS = 5;

function measure(label: string, duration: number, bitsPerSecond?: number): Promise<Row[]> {
  return withServers(async (keep) => {
    const origin = keep(
      await startOrigin({ catalogue: videos(1, duration), delaySeconds: ORIGIN_DELAY, bitsPerSecond }),
    );
    const edge = keep(await startSnapseek({ origin: origin.url, vars: FIXED_PREFIXES }));
    const bare = keep(await startBareWorker(origin.url));
    await edge.warm('/v0.mp4');

    const checksums = new Set<number>();
    const download =
      (server: string, headers = {}) =>
      async () => {
        const began = performance.now();
        let [bytes, checksum] = [0, 0];
        for await (const chunk of (await request(`${server}/v0.mp4`, { headers })).body) {
          bytes += chunk.length;
          checksum = crc32(chunk, checksum);
        }
        if (checksums.add(checksum).size > 1) throw new Error(`${server} sent other bytes than the origin.`);
        return bytes / 1000 / (performance.now() - began);
      };
    const speeds = await takeTurns(ROUNDS, {
      origin: download(origin.url),
      edge: download(edge.url),
      ranged: download(edge.url, { range: 'bytes=0-' }),
      bare: download(bare.url),
    });
    return [
      against(`${label}: Snapseek against the origin`, [speeds.edge, speeds.origin], 'MB/s', { atLeast: 0.8 }),
      against(`${label}: Snapseek, asked as a player asks`, [speeds.ranged, speeds.origin], 'MB/s'),
      against(`${label}: the bare Worker against the origin`, [speeds.bare, speeds.origin], 'MB/s'),
    ];
  });
}

export default {
  title: 'A whole download',
  method: `One GET of a 1.5 Mbit/s video with 25% prefixes kept, with the origin 150 ms away, checked against the origin's bytes. The video
    is two minutes long where the origin's connections are limited, and ten where they are not. With no limit the speed is
    that of the processor, which the bare pass-through Worker shows. A player asks for \`bytes=0-\`, and is served gap by gap
    until it has shown that it takes bytes like a download. Medians of ${ROUNDS}, taken in turns.`,
  run: async () => [
    ...(await measure('100 Mbit/s a connection', 120, 100e6)),
    ...(await measure('No rate limit', 600)),
  ],
} satisfies Benchmark;
