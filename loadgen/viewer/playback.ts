/** Says when the bytes to play on from one time of the video arrived. */
export interface Mark {
  readonly from: number;
  /** On the viewer's clock; Infinity until then. */
  arrivedAt: number;
}

/** The viewer's playing from one landing until the next seek or the stop. */
export class Playback {
  readonly landing: number;
  readonly began: number;
  /** The viewer's times at which playing began and ceased, in turn. */
  readonly #switches: number[];

  constructor(landing: number, began: number, playing: boolean) {
    this.landing = landing;
    this.began = began;
    this.#switches = playing ? [began] : [];
  }

  get playing(): boolean {
    return this.#switches.length % 2 === 1;
  }

  get pausedSince(): number | undefined {
    return this.playing ? undefined : (this.#switches[this.#switches.length - 1] ?? this.began);
  }

  setPlaying(playing: boolean, at: number): void {
    if (playing !== this.playing) this.#switches.push(at);
  }

  /** Where the playhead would be if nothing ever waited. Requests follow this, so that they depend on the trace alone. */
  playhead(at: number): number {
    return this.landing + this.#played(at);
  }

  /** When {@link playhead} gets to `position`, unless the viewer acts first. */
  reaches(position: number): number {
    const last = this.#switches[this.#switches.length - 1] ?? this.began;
    const ahead = position - this.playhead(last);
    if (ahead <= 0) return last;
    return this.playing ? last + ahead : Number.POSITIVE_INFINITY;
  }

  /**
   * Follows the true playhead, which waits until `readyAt` and then stands still at each mark that came late.
   * Call it once playing has ceased for good.
   */
  outcome(readyAt: number, marks: readonly Mark[], duration: number): { stalled: number; watched: number } {
    const waited = this.#played(readyAt);
    let stalled = 0;
    for (const { from, arrivedAt } of marks) {
      stalled += Math.max(0, this.#played(arrivedAt) - waited - stalled - Math.max(0, from - this.landing));
    }
    const watched = this.#played(Number.POSITIVE_INFINITY) - waited - stalled;
    return { stalled, watched: Math.max(0, Math.min(duration - this.landing, watched)) };
  }

  /** Seconds that the viewer has not been paused, up to `at`. */
  #played(at: number): number {
    let played = 0;
    for (let turn = 0; turn < this.#switches.length; turn += 2) {
      played += Math.max(0, Math.min(at, this.#switches[turn + 1] ?? at) - (this.#switches[turn] as number));
    }
    return played;
  }
}
