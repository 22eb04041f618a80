/** An object in a {@link NearCache}, which links them from the least to the most recently used. */
export interface Entry {
  bytes: number;
  older: Entry | undefined;
  newer: Entry | undefined;
  evicted(): void;
}

/** One location's Cache API: only the sizes of its objects, and which of them goes next. */
export class NearCache {
  readonly capacity: number;
  #used = 0;
  #oldest: Entry | undefined;
  #newest: Entry | undefined;

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  /** Adds an entry, or makes it the most recent, at a size that may be new. Others make way. */
  use(entry: Entry, bytes = entry.bytes): void {
    if (entry.older || entry === this.#oldest) this.#unlink(entry);
    entry.bytes = bytes;
    entry.older = this.#newest;
    if (this.#newest) this.#newest.newer = entry;
    this.#newest = entry;
    this.#oldest ??= entry;
    this.#used += bytes;
    while (this.#oldest && this.#used > this.capacity) {
      const victim = this.#oldest;
      this.#unlink(victim);
      victim.evicted();
    }
  }

  #unlink(entry: Entry): void {
    const { older, newer } = entry;
    if (older) older.newer = newer;
    else this.#oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
    entry.older = undefined;
    entry.newer = undefined;
    this.#used -= entry.bytes;
  }
}
