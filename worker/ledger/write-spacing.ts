/** KV and R2 take one write a second to a key; the rest is a margin. */
export const SPACING_MS = 1050;

/** Remembers which keys were written too lately to be written again. */
export class WriteSpacing {
  readonly #writing = new Set<string>();
  /** Oldest first. */
  readonly #writtenAt = new Map<string, number>();

  /** When the key may next be written, at the earliest. */
  freeAt(key: string): number {
    return (this.#writing.has(key) ? Date.now() : (this.#writtenAt.get(key) ?? 0)) + SPACING_MS;
  }

  /** Runs a write. Its keys are taken until a second after it ends, however it ends. */
  async write(keys: readonly string[], work: () => Promise<unknown>): Promise<void> {
    for (const [key, at] of this.#writtenAt) {
      if (Date.now() < at + SPACING_MS) break;
      this.#writtenAt.delete(key);
    }
    for (const key of keys) this.#writing.add(key);
    try {
      await work();
    } finally {
      for (const key of keys) {
        this.#writing.delete(key);
        this.#writtenAt.set(key, Date.now());
      }
    }
  }
}
