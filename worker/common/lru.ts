/** A map that drops its least recently used entries to stay within a total weight. */
export class Lru<Key, Value> {
  readonly #entries = new Map<Key, { value: Value; weight: number }>();
  readonly #capacity: number;
  #weight = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get size(): number {
    return this.#entries.size;
  }

  get(key: Key): Value | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry.value;
  }

  set(key: Key, value: Value, weight = 1): void {
    this.delete(key);
    if (weight > this.#capacity) return;
    this.#entries.set(key, { value, weight });
    this.#weight += weight;
    this.dropOldestWhile(() => this.#weight > this.#capacity);
  }

  dropOldestWhile(isUnwanted: (value: Value) => boolean): void {
    for (const [key, { value }] of this.#entries) {
      if (!isUnwanted(value)) break;
      this.delete(key);
    }
  }

  delete(key: Key): void {
    this.#weight -= this.#entries.get(key)?.weight ?? 0;
    this.#entries.delete(key);
  }

  clear(): void {
    this.#entries.clear();
    this.#weight = 0;
  }
}

/** An entry's weight where its texts come from viewers, so that long ones take more of the room. */
export const weightOf = (...texts: string[]) => 1 + texts.join('').length / 200;
