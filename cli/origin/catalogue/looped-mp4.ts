import type { CatalogueEntry } from '../../../loadgen/trace/trace.ts';
import { FRAME_RATE, LOOP_SECONDS, SAMPLE_RATE } from '../../clips/tracks.ts';
import { FRAMES_PER_GROUP, type Loop, type LoopTrack } from './loop.ts';
import { ascii, box, moov, type Reordering, type Track } from './moov.ts';
import { framePadding } from './padding.ts';
import { column, joined, literal, type Span, series, uint32s } from './span.ts';

/** The tracks alternate in chunks of 0.32 s, the shortest time that holds whole frames of both. */
const VIDEO_PER_CHUNK = 8;
const AUDIO_PER_CHUNK = 15;
const LOOP_FRAMES = LOOP_SECONDS * FRAME_RATE;
const LOOP_CHUNKS = LOOP_FRAMES / VIDEO_PER_CHUNK;
/** What one loop adds to the sample tables. */
const LOOP_TABLE_BYTES = LOOP_CHUNKS * (12 * VIDEO_PER_CHUNK + 4 * AUDIO_PER_CHUNK + 16);

/** A valid MP4 of the entry's duration and bitrate, `moov` first: the loop's samples, padded and repeated. */
export function loopedMp4(loop: Loop, { video: name, duration, bitrate }: CatalogueEntry): Span {
  const frames = Math.max(1, Math.round(duration * FRAME_RATE));
  const audioFrames = Math.floor((frames * AUDIO_PER_CHUNK) / VIDEO_PER_CHUNK);
  const audioBefore = bytesBefore(loop.audio, 0);
  const realBytes = bytesBefore(loop.video, 0)(LOOP_FRAMES) + audioBefore(loop.audio.samples.length);
  const padding = framePadding(name, ((bitrate * LOOP_SECONDS) / 8 - realBytes - LOOP_TABLE_BYTES) / LOOP_FRAMES);
  const videoBefore = bytesBefore(loop.video, padding(0).size);

  const audioStart = (chunk: number) =>
    videoBefore(Math.min(frames, (chunk + 1) * VIDEO_PER_CHUNK)) + audioBefore(chunk * AUDIO_PER_CHUNK);
  const videoStart = (chunk: number) => videoBefore(chunk * VIDEO_PER_CHUNK) + audioBefore(chunk * AUDIO_PER_CHUNK);
  const tracks: Track[] = [
    {
      source: loop.video,
      kind: 'video',
      timescale: FRAME_RATE * 512,
      ticksPerSample: 512,
      samples: frames,
      samplesPerChunk: VIDEO_PER_CHUNK,
      samplesPerKeyframe: FRAMES_PER_GROUP,
      sampleSize: (frame) => videoBefore(frame + 1) - videoBefore(frame),
      chunkOffset: videoStart,
      reordering: reorderingOf(loop.video, frames),
    },
    {
      source: loop.audio,
      kind: 'audio',
      timescale: SAMPLE_RATE,
      ticksPerSample: 1024,
      samples: audioFrames,
      samplesPerChunk: AUDIO_PER_CHUNK,
      sampleSize: (frame) => sampleAt(loop.audio, frame).length,
      chunkOffset: audioStart,
    },
  ];

  const chunkAt = (chunk: number): Span => ({
    size: videoStart(chunk + 1) - videoStart(chunk),
    copyTo(target, start) {
      const picture = (frame: number) => [padding(frame), literal(sampleAt(loop.video, frame))];
      const sound = (frame: number) => literal(sampleAt(loop.audio, frame));
      joined([
        ...framesOf(chunk, VIDEO_PER_CHUNK, frames).flatMap(picture),
        ...framesOf(chunk, AUDIO_PER_CHUNK, audioFrames).map(sound),
      ]).copyTo(target, start);
    },
  });
  const data = series(videoBefore(frames) + audioBefore(audioFrames), videoStart(LOOP_CHUNKS), (round) =>
    joined(Array.from({ length: LOOP_CHUNKS }, (_, chunk) => chunkAt(round * LOOP_CHUNKS + chunk))),
  );

  const ftyp = box('ftyp', ascii('isom'), uint32s(512), ascii('isomiso2avc1mp41'));
  const mdatHeader = joined([uint32s(1), ascii('mdat'), column(1, 8, () => 16 + data.size)]);
  const dataStart = ftyp.size + moov(tracks, 0).size + mdatHeader.size;
  return joined([ftyp, moov(tracks, dataStart), mdatHeader, data]);
}

/** The loop's order of showing, for so many frames. The last group may be cut short, and then closes its gaps. */
function reorderingOf({ shownAt }: LoopTrack, frames: number): Reordering {
  const lastLoopAt = frames - (frames % shownAt.length);
  const lastLoop = shownAt.slice(0, frames - lastLoopAt);
  const closed = lastLoop.map((place) => lastLoop.filter((other) => other < place).length);
  const lead = Math.max(...shownAt.map((place, frame) => frame - place));
  return {
    lead,
    delay(frame) {
      const inLoop = frame % shownAt.length;
      return lead + ((frame < lastLoopAt ? shownAt : closed)[inLoop] as number) - inLoop;
    },
  };
}

function sampleAt({ samples }: LoopTrack, index: number): Buffer {
  return samples[index % samples.length] as Buffer;
}

function framesOf(chunk: number, perChunk: number, total: number): number[] {
  const first = chunk * perChunk;
  return Array.from({ length: Math.min(perChunk, total - first) }, (_, index) => first + index);
}

/** Gives the size of the first so many samples of the endless track, each with `extra` bytes added. */
function bytesBefore({ samples }: LoopTrack, extra: number): (count: number) => number {
  const sums = [0];
  let total = 0;
  for (const { length } of samples) {
    total += length + extra;
    sums.push(total);
  }
  return (count) => Math.floor(count / samples.length) * total + (sums[count % samples.length] as number);
}
