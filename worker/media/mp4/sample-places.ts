import type { Extent } from '../../common/extent.ts';
import { Unindexable } from '../unindexable.ts';
import type { Box } from './boxes.ts';
import { description, type Track } from './movie.ts';

/** Audio stored as one sample a tick, as PCM is, has no packets of its own; FFmpeg reads this many samples at once. */
export const RAW_AUDIO_PACKET = 1024;

export function isRawAudio({ handler, stbl }: Track): boolean {
  const stts = stbl.get('stts');
  return handler === 'soun' && stts.uint(4) === 1 && stts.uint(12) === 1;
}

/** Old QuickTime audio gives 1 as its sample size; the true size, a fraction for ADPCM, is in the description. */
function rawAudioSampleBytes(track: Track): number {
  const sound = description(track);
  if (!sound) return 1;
  const version = sound.uint(8, 2);
  if (version === 1) return sound.uint(36) / Math.max(1, sound.uint(28));
  if (version === 2) return sound.uint(56) / Math.max(1, sound.uint(60));
  const companded = sound.type === 'ulaw' || sound.type === 'alaw';
  return sound.uint(16, 2) * (companded ? 1 : sound.uint(18, 2) / 8);
}

/** Gives a function for the bytes taken by the samples from `first` up to `end` (exclusive). */
function sampleSizes(track: Track): (first: number, end: number) => number {
  const box = track.stbl.get('stsz', 'stz2');
  const fixed = box.type === 'stsz' ? box.uint(4) : 0;
  if (fixed > 0) {
    const bytes = fixed === 1 && isRawAudio(track) ? rawAudioSampleBytes(track) : fixed;
    return (first, end) => (end - first) * bytes;
  }
  const bits = box.type === 'stsz' ? 32 : box.uint(7, 1);
  if (![4, 8, 16, 32].includes(bits)) throw new Unindexable(`The stz2 box has fields of ${bits} bits.`);
  const bytes = bits / 8;
  box.entryCount(8, bytes);
  const sizeOf = (sample: number) =>
    bits === 4 ? (box.uint(12 + (sample >>> 1), 1) >> (sample % 2 ? 0 : 4)) & 15 : box.uint(12 + sample * bytes, bytes);
  return (first, end) => {
    let total = 0;
    for (let sample = first; sample < end; sample++) total += sizeOf(sample);
    return total;
  };
}

/** Where a track's samples lie in the file, found by one walk of the chunk tables. It only moves forwards. */
export class SamplePlaces {
  readonly #bytesOf: (first: number, end: number) => number;
  readonly #stsc: Box;
  readonly #runCount: number;
  readonly #chunkOffsets: Box;
  readonly #offsetBytes: number;
  readonly #chunkCount: number;
  #run = 0;
  #chunk = -1;
  #chunkStart = 0;
  /** The first sample of the next chunk. */
  #chunkEnd = 0;
  #sample = 0;
  #offset = 0;

  constructor(track: Track) {
    this.#bytesOf = sampleSizes(track);
    this.#stsc = track.stbl.get('stsc');
    this.#runCount = this.#stsc.entryCount(4, 12);
    this.#chunkOffsets = track.stbl.get('stco', 'co64');
    this.#offsetBytes = this.#chunkOffsets.type === 'co64' ? 8 : 4;
    this.#chunkCount = this.#chunkOffsets.entryCount(4, this.#offsetBytes);
  }

  /** The bytes of `sample`, or of the furthest sample asked for so far if that is later. */
  advanceTo(sample: number): Extent {
    while (sample >= this.#chunkEnd) this.#nextChunk();
    if (sample > this.#sample) {
      this.#offset += this.#bytesOf(this.#sample, sample);
      this.#sample = sample;
    }
    const end = this.#offset + this.#bytesOf(this.#sample, this.#sample + 1);
    return { start: Math.floor(this.#offset), end: Math.ceil(end) };
  }

  #nextChunk(): void {
    if (++this.#chunk >= this.#chunkCount) throw new Unindexable('A track has more samples than its chunks hold.');
    // `stsc` counts chunks from 1.
    while (this.#run + 1 < this.#runCount && this.#stsc.uint(20 + this.#run * 12) <= this.#chunk + 1) this.#run++;
    const start = this.#chunkOffsets.uint(8 + this.#chunk * this.#offsetBytes, this.#offsetBytes);
    if (start < this.#chunkStart) throw new Unindexable('The media is not stored in time order.');
    this.#chunkStart = start;
    this.#offset = start;
    this.#sample = this.#chunkEnd;
    this.#chunkEnd += this.#stsc.uint(12 + this.#run * 12);
  }
}
