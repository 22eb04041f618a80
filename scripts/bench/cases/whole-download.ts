import { crc32 } from 'node:zlib';
import { request } from 'undici';
import type { OriginOptions } from '../../../cli/origin/server.ts';
import { KiB } from '../../../worker/common/units.ts';
import { runtimeClock } from '../../stack/runtime.ts';
import { type Benchmark, median, type Row, type RunOptions } from '../benchmark.ts';
import { startOriginThread } from '../rig/origin-thread.ts';
import { startPassThrough } from '../rig/peers.ts';
import { against, ORIGIN_DELAY, startSnapseek, videos, withServers } from '../rig/rig.ts';

const ROUNDS = 3;
const LEAST_RATIO = 0.8;
const PACKET_BYTES = 4 * KiB;

interface Download {
  readonly megabytesASecond: number;
  readonly cpuSecondsAGigabyte: number;
  readonly checksum: number;
}

async function download(url: string, cpuSeconds: () => Promise<number>): Promise<Download> {
  const cpuBefore = await cpuSeconds();
  const began = performance.now();
  let [bytes, checksum] = [0, 0];
  for await (const chunk of (await request(url, { headers: { range: 'bytes=0-' } })).body) {
    bytes += chunk.length;
    checksum = crc32(chunk, checksum);
  }
  const megabytesASecond = bytes / 1000 / (performance.now() - began);
  return { megabytesASecond, cpuSecondsAGigabyte: (1e9 * ((await cpuSeconds()) - cpuBefore)) / bytes, checksum };
}

interface Setting {
  readonly duration: number;
  readonly rounds: number;
  readonly warm: boolean;
  readonly line?: Pick<OriginOptions, 'bitsPerSecond' | 'packetBytes'>;
}

/** Gives the medians of any figure, for Snapseek and for the bare Worker. Each round has a video of its own. */
function contest({ duration, rounds, warm, line }: Setting, { vars }: RunOptions) {
  return withServers(async (keep) => {
    const catalogue = videos(rounds, duration);
    const { url: origin } = keep(await startOriginThread({ catalogue, delaySeconds: ORIGIN_DELAY, ...line }));
    const edge = keep(await startSnapseek({ origin, locations: 1, vars }));
    const edgeClock = runtimeClock();
    const [bare] = await startPassThrough(keep, { origin, locations: 1 });
    const bareClock = runtimeClock();
    if (warm) await Promise.all(catalogue.map(({ video }) => edge.warm(video)));
    await edge.ageKv();

    const turns: [Download, Download][] = [];
    for (const { video } of catalogue) {
      const theirs = await download(bare + video, bareClock);
      const ours = await download(edge.url + video, edgeClock);
      if (ours.checksum !== theirs.checksum) throw new Error(`Snapseek sent other bytes of ${video} than the origin.`);
      turns.push([ours, theirs]);
      if (turns.length < rounds) await edge.settle();
    }
    return (figure: keyof Download): [number, number] => [
      median(turns.map(([ours]) => ours[figure])),
      median(turns.map(([, theirs]) => theirs[figure])),
    ];
  });
}

export default {
  title: 'A whole download',
  method: `One request for \`bytes=0-\` of a 1.5 Mbit/s video, through Snapseek with default settings and through a bare Worker that
    passes it on. The bytes are compared. With no limit on the origin's rate, the figures are medians of ${ROUNDS} ten-minute videos,
    each downloaded once, and the speed is the processor's. The last origin sends one five-minute video in evenly spaced pieces of 4 KiB, as a
    network may. Processor time is that of the whole workerd process, from Linux's \`/proc\`. It includes Miniflare's stores and the
    sockets, which Cloudflare does not bill, and so errs high.`,
  async run(options): Promise<Row[]> {
    const rounds = options.short ? 1 : ROUNDS;
    const warm = await contest({ duration: 600, rounds, warm: true }, options);
    const cold = await contest({ duration: 600, rounds, warm: false }, options);
    const line = { bitsPerSecond: 200e6, packetBytes: PACKET_BYTES };
    const trickled = await contest({ duration: 300, rounds: 1, warm: false, line }, options);
    const bound = { atLeast: LEAST_RATIO };
    return [
      against('A warm video, against the bare Worker', warm('megabytesASecond'), 'MB/s', bound),
      against('A cold video', cold('megabytesASecond'), 'MB/s', bound),
      against('A cold video, at 200 Mbit/s in pieces of 4 KiB', trickled('megabytesASecond'), 'MB/s', bound),
      against('Processor time for a GB of a cold video', cold('cpuSecondsAGigabyte'), 's'),
      against('The same in pieces of 4 KiB', trickled('cpuSecondsAGigabyte'), 's'),
    ];
  },
} satisfies Benchmark;
