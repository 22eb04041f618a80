import { hash } from 'node:crypto';
import { seededRandom } from '../../../loadgen/random.ts';
import { MiB } from '../../../worker/common/units.ts';
import { joined, literal, type Span } from './span.ts';

/** An SEI message's payload begins with a 16-byte identifier. */
const SHORTEST_PAYLOAD = 16;
const NAL_SEI = 6;
const USER_DATA = 5;
const STOP_BIT = literal(Buffer.of(0x80));

let noise: Buffer | undefined;

function makeNoise(): Buffer {
  const random = seededRandom(1);
  const bytes = Buffer.allocUnsafe(2 * MiB);
  for (let at = 0; at < bytes.length; at++) bytes[at] = 1 + random() * 255;
  return bytes;
}

/** Gives up to 1 MiB of noise for each number, other for each video. It has no zeros, so H.264 needs no escapes in it. */
export function noiseOf(video: string): (number: number, length: number) => Buffer {
  noise ??= makeNoise();
  const pool = noise;
  const seed = hash('sha1', video, 'buffer').readInt32BE();
  return (number, length) => {
    const start = Math.floor(seededRandom(seed + number)() * MiB);
    return pool.subarray(start, start + length);
  };
}

/**
 * A user-data message, which decoders skip, to put before each frame: about `bytes` long, and at most 1 MiB. It brings
 * a video up to its bitrate, and differs by video and frame, so that bytes from the wrong place never pass for right.
 */
export function framePadding(video: string, bytes: number): (frame: number) => Span {
  const noiseFor = noiseOf(video);
  const length = Math.max(SHORTEST_PAYLOAD, Math.round((bytes - 8) / (1 + 1 / 255)));
  const header = Buffer.concat([
    Buffer.of(0, 0, 0, 0, NAL_SEI, USER_DATA),
    Buffer.alloc(Math.floor(length / 255), 255),
    Buffer.of(length % 255),
  ]);
  header.writeUInt32BE(header.length - 4 + length + STOP_BIT.size);
  return (frame) => joined([literal(header), literal(noiseFor(frame, length)), STOP_BIT]);
}
