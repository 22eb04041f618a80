import { hash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { CatalogueEntry } from '../../../loadgen/trace/trace.ts';
import { makeClip } from '../../clips/clip.ts';
import { LOOP_SECONDS } from '../../clips/tracks.ts';
import { noiseOf } from './padding.ts';
import { literal, rows, type Span } from './span.ts';
import { delayPacket, NULL_HEADER, PACKET_BYTES, pidOf } from './ts-packet.ts';

const SEGMENT_SECONDS = 4;
const LOOP_SEGMENTS = LOOP_SECONDS / SEGMENT_SECONDS;
/** The master playlist `a.m3u8` has the media playlist `a-media.m3u8` and the segments `a-0.ts` and on. */
const PART = /-(?:media\.m3u8|(0|[1-9]\d*)\.ts)$/;

/** A few real seconds, as ffmpeg cuts them for HLS. */
export interface TsLoop {
  readonly segments: readonly Buffer[];
  /** By PID, in the whole loop. */
  readonly packetCounts: ReadonlyMap<number, number>;
  readonly version: string;
}

export async function makeTsLoop(bitrate: number): Promise<TsLoop> {
  const playlist = await makeClip({
    seconds: LOOP_SECONDS,
    format: 'hls-ts',
    bitrate,
    segmentSeconds: SEGMENT_SECONDS,
  });
  const names = (await readFile(playlist, 'utf8')).split('\n').filter((line) => line.endsWith('.ts'));
  const segments = await Promise.all(names.map((name) => readFile(join(dirname(playlist), name))));
  const whole = Buffer.concat(segments);
  const packetCounts = new Map<number, number>();
  for (let at = 0; at < whole.length; at += PACKET_BYTES) {
    const pid = pidOf(whole.subarray(at));
    packetCounts.set(pid, (packetCounts.get(pid) ?? 0) + 1);
  }
  return { segments, packetCounts, version: hash('sha1', whole) };
}

/** The path of the master playlist that a file would belong to. */
export const masterOf = (path: string) => path.replace(PART, '.m3u8');

/** One file of the entry's title, which lasts a whole number of segments. */
export function titleFile(
  loop: TsLoop,
  entry: CatalogueEntry,
  master: string,
  path: string,
): { span: Span; type: string } | undefined {
  const count = Math.ceil(entry.duration / SEGMENT_SECONDS);
  const [part, number] = path === master ? [] : (PART.exec(path) ?? []);
  if (number !== undefined) {
    return Number(number) < count ? { span: segment(loop, entry, Number(number)), type: 'video/mp2t' } : undefined;
  }
  const stem = encodeURIComponent(basename(master, '.m3u8'));
  const lines = part
    ? [
        `#EXT-X-TARGETDURATION:${SEGMENT_SECONDS}`,
        '#EXT-X-PLAYLIST-TYPE:VOD',
        ...Array.from({ length: count }, (_, at) => `#EXTINF:${SEGMENT_SECONDS}.000,\n${stem}-${at}.ts`),
        '#EXT-X-ENDLIST',
      ]
    : [`#EXT-X-STREAM-INF:BANDWIDTH=${Math.round(entry.bitrate)}`, `${stem}-media.m3u8`];
  const text = ['#EXTM3U', '#EXT-X-VERSION:3', ...lines, ''].join('\n');
  return { span: literal(Buffer.from(text)), type: 'application/vnd.apple.mpegurl' };
}

/** The loop's packets at this segment's time, with null packets of noise spread among them up to the bitrate. */
function segment({ segments, packetCounts }: TsLoop, { video, bitrate }: CatalogueEntry, number: number): Span {
  const source = segments[number % LOOP_SEGMENTS] as Buffer;
  const round = Math.floor(number / LOOP_SEGMENTS);
  const real = source.length / PACKET_BYTES;
  const total = Math.max(real + Math.ceil(real / 50), Math.round((bitrate * SEGMENT_SECONDS) / 8 / PACKET_BYTES));
  const realBefore = (position: number) => Math.ceil((position * real) / total);
  const noiseFor = noiseOf(video);

  function write(position: number, bytes: Buffer, at: number): void {
    const packet = bytes.subarray(at, at + PACKET_BYTES);
    const index = realBefore(position);
    if (realBefore(position + 1) === index) {
      packet.set(NULL_HEADER);
      packet.set(noiseFor(number * total + position, PACKET_BYTES - NULL_HEADER.length), NULL_HEADER.length);
      return;
    }
    source.copy(packet, 0, index * PACKET_BYTES, (index + 1) * PACKET_BYTES);
    delayPacket(packet, round * LOOP_SECONDS, round * (packetCounts.get(pidOf(packet)) ?? 0));
  }
  return rows(total, PACKET_BYTES, write);
}
