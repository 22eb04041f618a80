/** A player fills its buffer, and the sockets', as fast as any download; it is not judged until it has had this many segments. */
const SEGMENTS_OF_A_BUFFER = 8;
/** Two gaps are in flight at once, so a segment's time need only cover half of the origin's delay. */
const GAPS_IN_FLIGHT = 2;

/**
 * Notices a viewer who takes bytes faster than the look-ahead can hide the origin's delay. For such a viewer one long
 * read, through the kept prefixes, is quicker than a round trip for each gap.
 */
export class DrainGauge {
  outrunning: boolean;
  readonly #segmentBytes: number;
  /** Segments in a row that must go quickly. It doubles each time that the viewer turns out to be slow after all. */
  #proof = SEGMENTS_OF_A_BUFFER;
  #quickSegments = 0;
  #bytes = 0;
  #since = Date.now();

  /** A request for the whole file is taken for a download until it slows. */
  constructor(segmentBytes: number, wholeFile: boolean) {
    this.#segmentBytes = segmentBytes;
    this.outrunning = wholeFile;
  }

  /** Waiting for the origin says nothing of the viewer. */
  waited(milliseconds: number): void {
    this.#since += milliseconds;
  }

  sent(bytes: number, originDelayMs: number): void {
    this.#bytes += bytes;
    if (this.#bytes < this.#segmentBytes) return;
    // Going back costs the read that is under way, so it takes a clearer sign than setting out.
    const quick = Date.now() - this.#since < originDelayMs / (this.outrunning ? 1 : GAPS_IN_FLIGHT);
    this.#quickSegments = quick ? this.#quickSegments + 1 : 0;
    if (this.outrunning && !quick) this.#proof *= 2;
    this.outrunning = quick && (this.outrunning || this.#quickSegments >= this.#proof);
    this.#bytes = 0;
    this.#since = Date.now();
  }
}
