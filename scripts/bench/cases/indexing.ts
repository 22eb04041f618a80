import { execFile } from 'node:child_process';
import { open } from 'node:fs/promises';
import { promisify } from 'node:util';
import { cachedFfmpeg, words } from '../../../cli/clips/ffmpeg.ts';
import { formatBytes } from '../../../worker/common/units.ts';
import { indexFile } from '../../../worker/media/index-file.ts';
import type { ByteSource } from '../../../worker/media/media-index.ts';
import { type Benchmark, median } from '../benchmark.ts';

const SECONDS = 7200;
const RUNS = 3;

/** Each gives the number of keyframes that it found in a file with its `moov` first. */
const PARSERS = {
  async snapseek() {
    return async (source: ByteSource) => {
      const indexing = await indexFile(source);
      if ('unindexed' in indexing) throw new Error(indexing.unindexed);
      return indexing.index.times.length;
    };
  },
  async mp4box() {
    const { createFile, MP4BoxBuffer } = await import('mp4box');
    return async (source: ByteSource) => {
      const sizeAt = async (at: number) => Buffer.from(await source.read(at, at + 4)).readUInt32BE();
      const moovStart = await sizeAt(0);
      const { buffer } = await source.read(0, moovStart + (await sizeAt(moovStart)));
      const file = createFile();
      file.appendBuffer(MP4BoxBuffer.fromArrayBuffer(buffer, 0));
      return file.getTrackSamplesInfo(1).filter(({ is_sync }) => is_sync).length;
    };
  },
};

interface Cost {
  readonly milliseconds: number;
  readonly memory: number;
  readonly keyframes: number;
  readonly reads: number;
  readonly bytes: number;
}

async function measureHere(parser: keyof typeof PARSERS, path: string): Promise<Cost> {
  const parse = await PARSERS[parser]();
  const file = await open(path);
  const { size } = await file.stat();
  let reads = 0;
  let bytes = 0;
  const read = async (start: number, end: number) => {
    reads++;
    bytes += end - start;
    return (await file.read(new Uint8Array(end - start), 0, end - start, start)).buffer;
  };
  const resident = process.memoryUsage.rss();
  const began = performance.now();
  const keyframes = await parse({ size, read });
  const milliseconds = performance.now() - began;
  await file.close();
  return { milliseconds, memory: process.resourceUsage().maxRSS * 1024 - resident, keyframes, reads, bytes };
}

/** A new process each time: an isolate indexes a file once, with nothing compiled beforehand. */
async function measure(parser: keyof typeof PARSERS, path: string): Promise<Cost> {
  const costs: Cost[] = [];
  for (let run = 0; run < RUNS; run++) {
    const { stdout } = await promisify(execFile)(process.execPath, [import.meta.filename, parser, path]);
    costs.push(JSON.parse(stdout));
  }
  const middle = (name: keyof Cost) => median(costs.map((cost) => cost[name]));
  return { ...(costs[0] as Cost), milliseconds: middle('milliseconds'), memory: middle('memory') };
}

/** The picture is tiny, but the tables are those of a film: 30 frames a second with B-frames, and 48 kHz AAC. */
async function twoHours(): Promise<string> {
  const loop = await cachedFfmpeg(
    words(`-f lavfi -i testsrc2=s=32x32:r=30:d=8 -f lavfi -i sine=r=48000:d=8 -c:v libx264 -bf 3 -g 60 -sc_threshold 0
      -crf 40 -c:a aac -b:a 8k`),
    'loop.mp4',
  );
  const output = words(`-t ${SECONDS} -c copy -movflags faststart`);
  return cachedFfmpeg(['-stream_loop', '-1', '-i', loop, ...output], 'film.mp4');
}

if (import.meta.main) {
  const [parser, path = ''] = process.argv.slice(2);
  console.log(JSON.stringify(await measureHere(parser === 'mp4box' ? parser : 'snapseek', path)));
}

export default {
  title: 'Indexing two hours of MP4',
  method:
    'A two-hour MP4 with 30 frames a second, B-frames and AAC is indexed from disk in a new Node process, and parsed ' +
    `likewise by mp4box.js. Memory is the peak resident size less that before the work. Medians of ${RUNS} runs.`,
  async run() {
    const path = await twoHours();
    const ours = await measure('snapseek', path);
    const peer = await measure('mp4box', path);
    if (ours.keyframes !== peer.keyframes) throw new Error(`${ours.keyframes} keyframes, not ${peer.keyframes}.`);
    const against = (name: keyof Cost, format: (value: number) => string) =>
      `${format(ours[name])} against ${format(peer[name])} (${(ours[name] / peer[name]).toFixed(2)})`;
    return [
      {
        measure: 'Time, against mp4box.js',
        result: against('milliseconds', (value) => `${Math.round(value)} ms`),
        target: { text: 'under 300 ms', met: ours.milliseconds < 300 },
      },
      {
        measure: 'Memory, against mp4box.js',
        result: against('memory', formatBytes),
        target: { text: 'under 30 MB', met: ours.memory < 30e6 },
      },
      { measure: 'Origin reads', result: `${ours.reads}, of ${formatBytes(ours.bytes)} in all` },
    ];
  },
} satisfies Benchmark;
