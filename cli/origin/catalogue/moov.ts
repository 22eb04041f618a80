import type { LoopTrack } from './loop.ts';
import { column, joined, literal, type Span, uint32s } from './span.ts';

/** How B-frames are shown in another order than they are decoded. Both figures count samples. */
export interface Reordering {
  /** How far decoding runs ahead of showing. The edit list takes it off again. */
  readonly lead: number;
  delay(sample: number): number;
}

export interface Track {
  readonly source: LoopTrack;
  readonly kind: 'video' | 'audio';
  readonly timescale: number;
  readonly ticksPerSample: number;
  readonly samples: number;
  readonly samplesPerChunk: number;
  /** Left out when every sample is a keyframe. */
  readonly samplesPerKeyframe?: number;
  readonly reordering?: Reordering;
  sampleSize(sample: number): number;
  /** From the start of the media data. */
  chunkOffset(chunk: number): number;
}

const UNIT_MATRIX = [0x10000, 0, 0, 0, 0x10000, 0, 0, 0, 0x40000000];
const UNKNOWN_LANGUAGE = 0x55c40000;

export const ascii = (text: string) => literal(Buffer.from(text));

export function box(type: string, ...content: Span[]): Span {
  const body = joined(content);
  return joined([uint32s(8 + body.size), ascii(type), body]);
}

const milliseconds = ({ samples, ticksPerSample, timescale }: Track) =>
  Math.round((1000 * samples * ticksPerSample) / timescale);

/** The `moov` box for tracks whose media data begins at `dataStart`. Its size does not depend on `dataStart`. */
export function moov(tracks: readonly Track[], dataStart: number): Span {
  const duration = Math.max(...tracks.map(milliseconds));
  const header = uint32s(0, 0, 0, 1000, duration, 0x10000, 0x1000000, 0, 0, ...UNIT_MATRIX, 0, 0, 0, 0, 0, 0);
  return box(
    'moov',
    box('mvhd', header, uint32s(tracks.length + 1)),
    ...tracks.map((track, index) => trak(track, index + 1, dataStart)),
  );
}

function trak(track: Track, id: number, dataStart: number): Span {
  const copied = (path: string) => literal(track.source.box(path));
  const tkhd = track.source.box('tkhd');
  tkhd.writeUInt32BE(id, 20);
  tkhd.writeUInt32BE(milliseconds(track), 28);
  const mdhd = box('mdhd', uint32s(0, 0, 0, track.timescale, track.samples * track.ticksPerSample, UNKNOWN_LANGUAGE));
  const minf = box(
    'minf',
    copied(`mdia/minf/${track.kind === 'video' ? 'vmhd' : 'smhd'}`),
    copied('mdia/minf/dinf'),
    box('stbl', copied('mdia/minf/stbl/stsd'), ...sampleTables(track, dataStart)),
  );
  const firstShown = (track.reordering?.lead ?? 0) * track.ticksPerSample;
  const edts = box('edts', box('elst', uint32s(0, 1, milliseconds(track), firstShown, 0x10000)));
  return box('trak', literal(tkhd), edts, box('mdia', mdhd, copied('mdia/hdlr'), minf));
}

function sampleTables(track: Track, dataStart: number): Span[] {
  const { samples, samplesPerChunk, samplesPerKeyframe, reordering } = track;
  const table = (type: string, rows: number, width: 4 | 8, valueAt: (row: number) => number) =>
    box(type, uint32s(0, rows), column(rows, width, valueAt));
  const chunks = Math.ceil(samples / samplesPerChunk);
  const lastRun = [chunks, samples - (chunks - 1) * samplesPerChunk, 1];
  const runs = chunks > 1 ? [1, samplesPerChunk, 1, ...lastRun] : lastRun;
  return [
    box('stts', uint32s(0, 1, samples, track.ticksPerSample)),
    ...(samplesPerKeyframe
      ? [table('stss', Math.ceil(samples / samplesPerKeyframe), 4, (row) => 1 + row * samplesPerKeyframe)]
      : []),
    // Each row is a run of one sample: a count of 1, and then its delay.
    ...(reordering ? [table('ctts', samples, 8, (row) => 2 ** 32 + reordering.delay(row) * track.ticksPerSample)] : []),
    box('stsc', uint32s(0, runs.length / 3, ...runs)),
    box('stsz', uint32s(0, 0, samples), column(samples, 4, track.sampleSize)),
    table('co64', chunks, 8, (chunk) => dataStart + track.chunkOffset(chunk)),
  ];
}
