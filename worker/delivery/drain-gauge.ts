import type { Bridging } from '../layout/read-plan.ts';

/** A shorter wait for the origin is noise. */
const STALL_MS = 20;
/** A player filling its buffer stalls the reply a few times and then slows down; a download never does. */
const STALLS_OF_A_PLAYER = 3;
const GROWTH = 8;

/**
 * Notices a viewer who takes bytes faster than one gap of look-ahead can hide the origin's delay. For such a viewer
 * a few long reads, through the kept prefixes, are quicker than one round trip for each gap.
 */
export class DrainGauge {
  readonly #segmentBytes: number;
  readonly #tolerated: number;
  #stalls = 0;
  #leastBytes = 0;

  /** A request for the whole file is likely to be a download. */
  constructor(segmentBytes: number, wholeFile: boolean) {
    this.#segmentBytes = segmentBytes;
    this.#tolerated = wholeFile ? 1 : STALLS_OF_A_PLAYER;
  }

  get bridging(): Bridging {
    return { leastBytes: this.#leastBytes, longestRun: 2 * this.#segmentBytes };
  }

  /** How near a gap must be before it is requested. */
  get lookAheadBytes(): number {
    return this.#segmentBytes + this.#leastBytes;
  }

  /** How long the reply stood waiting at the start of a gap. */
  waited(milliseconds: number): void {
    this.#stalls = milliseconds > STALL_MS ? this.#stalls + 1 : 0;
    if (this.#stalls === 0) this.#leastBytes = Math.floor(this.#leastBytes / 2);
    else if (this.#stalls > this.#tolerated || this.#leastBytes > 0) {
      this.#leastBytes = Math.max(this.#leastBytes, this.#segmentBytes) * GROWTH;
    }
  }
}
