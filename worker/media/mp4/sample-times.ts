import { Unindexable } from '../unindexable.ts';
import type { Box } from './boxes.ts';
import { sampleCount, type Track } from './movie.ts';

/** Indexing goes back through a table a few times over. Only a false one takes more, and it could take minutes. */
const MAX_REWINDS = 12;
const STEPS_FOR_EDITS = 100_000;

/**
 * A cursor over a table of (count, value) runs: `stts` or `ctts`. A look-up costs the runs between it and the one
 * before, so a pass in order costs one walk of the table and no memory.
 */
class Runs {
  readonly #box: Box;
  readonly #last: number;
  #run = 0;
  #firstSample = 0;
  /** The sum of the values of all samples before this run. */
  #sum = 0;
  #stepsLeft: number;

  constructor(box: Box) {
    this.#box = box;
    this.#last = box.entryCount(4, 8) - 1;
    this.#stepsLeft = MAX_REWINDS * this.#last + STEPS_FOR_EDITS;
  }

  get #count(): number {
    return this.#box.uint(8 + this.#run * 8);
  }

  get #value(): number {
    return this.#box.int(12 + this.#run * 8);
  }

  valueOf(sample: number): number {
    while (this.#run > 0 && sample < this.#firstSample) this.#back();
    while (this.#run < this.#last && sample >= this.#firstSample + this.#count) this.#forward();
    return this.#value;
  }

  sumBefore(sample: number): number {
    const value = this.valueOf(sample);
    return this.#sum + (sample - this.#firstSample) * value;
  }

  /** The last sample whose {@link sumBefore} is at most `sum`. It may lie outside the table. */
  sampleAt(sum: number): number {
    while (this.#run > 0 && sum < this.#sum) this.#back();
    while (this.#run < this.#last && sum >= this.#sum + this.#count * this.#value) this.#forward();
    return this.#firstSample + Math.floor((sum - this.#sum) / Math.max(1, this.#value));
  }

  #forward(): void {
    this.#sum += this.#count * this.#value;
    this.#firstSample += this.#count;
    this.#run++;
  }

  #back(): void {
    if (--this.#stepsLeft < 0) throw new Unindexable(`The ${this.#box.type} box is disordered.`);
    this.#run--;
    this.#firstSample -= this.#count;
    this.#sum -= this.#count * this.#value;
  }
}

/** When each sample of a track is decoded and shown, in the track's ticks. Samples count from 0. */
export class SampleTimes {
  readonly count: number;
  /** How far before its decode time a sample may be shown: more than 0 only with negative `ctts` offsets. */
  readonly earliness: number = 0;
  readonly #durations: Runs;
  readonly #offsets: Runs | undefined;

  constructor(track: Track) {
    this.count = sampleCount(track);
    const stts = track.stbl.get('stts');
    if (stts.uint(4) === 0) throw new Unindexable('A track has samples but no times for them.');
    this.#durations = new Runs(stts);
    const ctts = track.stbl.find('ctts');
    if (!ctts || ctts.uint(4) === 0) return;
    this.#offsets = new Runs(ctts);
    for (let run = ctts.uint(4) - 1; run >= 0; run--)
      this.earliness = Math.max(this.earliness, -ctts.int(12 + run * 8));
  }

  /** For `count`, the end of the media. */
  decodeTime(sample: number): number {
    return this.#durations.sumBefore(sample);
  }

  showTime(sample: number): number {
    return this.decodeTime(sample) + (this.#offsets?.valueOf(sample) ?? 0);
  }

  /** The last sample decoded at or before `time`, or the first. */
  sampleAt(time: number): number {
    return Math.max(0, Math.min(this.count - 1, this.#durations.sampleAt(time)));
  }
}
