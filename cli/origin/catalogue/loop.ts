import { readFile } from 'node:fs/promises';
import { audioLoop, FRAME_RATE, videoLoop } from '../../clips/tracks.ts';

export const FRAMES_PER_GROUP = 2 * FRAME_RATE;

/** One track of a few real seconds. */
export interface LoopTrack {
  readonly samples: readonly Buffer[];
  /** For each sample, its place in the order of showing. B-frames are stored after frames that they precede. */
  readonly shownAt: readonly number[];
  /** A copy of the box at this path under `trak`, such as `mdia/hdlr`. */
  box(path: string): Buffer;
}

export interface Loop {
  readonly video: LoopTrack;
  readonly audio: LoopTrack;
}

/** Encodes, once for each machine, a loop of about this bitrate. */
export async function makeLoop(bitrate: number): Promise<Loop> {
  const audioBitrate = Math.min(64_000, bitrate / 4);
  const keyframeSeconds = FRAMES_PER_GROUP / FRAME_RATE;
  const [video, audio] = await Promise.all([
    videoLoop({ codec: 'h264', bitrate: bitrate - audioBitrate, keyframeSeconds, seed: 1 }).then(readTrack),
    audioLoop(audioBitrate).then(readTrack),
  ]);
  return { video, audio };
}

/** Reads one of our own single-track files, whose samples lie end to end. */
async function readTrack(path: string): Promise<LoopTrack> {
  const file = await readFile(path);
  const box = (inner: string) => Buffer.from(findBox(file, `moov/trak/${inner}`));
  const sizes = box('mdia/minf/stbl/stsz');
  let data = findBox(file, 'mdat').subarray(8);
  const samples = Array.from({ length: sizes.readUInt32BE(16) }, (_, index) => {
    const sample = data.subarray(0, sizes.readUInt32BE(12) || sizes.readUInt32BE(20 + 4 * index));
    data = data.subarray(sample.length);
    return sample;
  });
  const delays = box('mdia/minf/stbl').includes('ctts')
    ? frameDelays(box('mdia/minf/stbl/ctts'), box('mdia/minf/stbl/stts'))
    : [];
  const shownAt = samples.map((_, index) => index + (delays[index] ?? 0) - (delays[0] ?? 0));
  return { samples, shownAt, box };
}

/** For each sample, the frames between its decoding and its showing. */
function frameDelays(ctts: Buffer, stts: Buffer): number[] {
  const ticksPerFrame = stts.readUInt32BE(20);
  return Array.from({ length: ctts.readUInt32BE(12) }, (_, run) =>
    Array<number>(ctts.readUInt32BE(16 + 8 * run)).fill(ctts.readInt32BE(20 + 8 * run) / ticksPerFrame),
  ).flat();
}

function findBox(boxes: Buffer, path: string): Buffer {
  const [type, ...inner] = path.split('/');
  let rest = boxes;
  while (rest.toString('latin1', 4, 8) !== type) rest = rest.subarray(rest.readUInt32BE(0));
  const found = rest.subarray(0, rest.readUInt32BE(0));
  return inner.length === 0 ? found : findBox(found.subarray(8), inner.join('/'));
}
