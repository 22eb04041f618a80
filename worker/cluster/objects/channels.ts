export interface Claim {
  readonly id: number;
  /** When the slot is over, in milliseconds since 1970. */
  readonly end: number;
}

export interface Channel {
  readonly claim: Claim | undefined;
  lastRead: number;
  /** Ends the stream. Its viewer carries on from another source. */
  cut(): void;
}

/** The streams that a replica is sending: never more than it has channels. */
export class Channels {
  readonly #count: number;
  readonly #idleMs: number;
  readonly #busy = new Set<Channel>();

  /** A stream that nobody has read for `idleMs`, such as a paused player's, gives way to any newcomer. */
  constructor(count: number, idleMs: number) {
    this.#count = count;
    this.#idleMs = idleMs;
  }

  get busy(): number {
    return this.#busy.size;
  }

  /** When all are busy, takes the channel of an idle stream, or for a viewer with a slot, of one with none. */
  take(claim: Claim | undefined, cut: () => void, now: number): Channel | undefined {
    // A slot is good for one stream at a time.
    const entitled = claim && ![...this.#busy].some((channel) => channel.claim?.id === claim.id);
    if (this.#busy.size >= this.#count) {
      const givesWay = ({ claim: theirs, lastRead }: Channel) =>
        (theirs?.end ?? 0) <= now && (entitled || now - lastRead > this.#idleMs);
      const [evicted] = [...this.#busy].filter(givesWay).sort((a, b) => a.lastRead - b.lastRead);
      if (!evicted) return undefined;
      this.free(evicted);
      evicted.cut();
    }
    const channel = { claim: entitled ? claim : undefined, lastRead: now, cut };
    this.#busy.add(channel);
    return channel;
  }

  free(channel: Channel): void {
    this.#busy.delete(channel);
  }
}
