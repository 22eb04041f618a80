/** A key's state. The metadata is JSON. */
interface Entry {
  readonly value: ArrayBuffer | null;
  readonly metadata: string;
}

export interface KvRead extends Entry {
  /** Whether the location had the key, or its absence, already. */
  readonly hot: boolean;
}

const WRITE_LAG_SECONDS = 60;

/** One KV namespace as locations see it: a write shows after a minute, and each keeps what it read for `cacheTtl`. */
export class LaggingKv {
  readonly #namespace: KVNamespace;
  readonly #timeScale: number;
  /** By key, oldest first: states that have been overwritten, and still show. */
  readonly #replaced = new Map<string, { readonly entry: Entry; readonly until: number }[]>();
  /** By location and key. */
  readonly #cached = new Map<string, { readonly entry: Entry; readonly until: number }>();

  constructor(namespace: KVNamespace, timeScale: number) {
    this.#namespace = namespace;
    this.#timeScale = timeScale;
  }

  async read(location: number, key: string, cacheTtl: number): Promise<KvRead> {
    const name = `${location} ${key}`;
    const cached = this.#cached.get(name);
    if (cached && cached.until > Date.now()) return { ...cached.entry, hot: true };
    const newest = await this.#newest(key);
    const entry = this.#stillShowing(key)[0]?.entry ?? newest;
    this.#cached.set(name, { entry, until: this.#after(cacheTtl) });
    return { ...entry, hot: false };
  }

  async beforeWrite(key: string): Promise<void> {
    const entry = await this.#newest(key);
    this.#replaced.set(key, [...this.#stillShowing(key), { entry, until: this.#after(WRITE_LAG_SECONDS) }]);
  }

  age(): void {
    this.#replaced.clear();
    this.#cached.clear();
  }

  async #newest(key: string): Promise<Entry> {
    const { value, metadata } = await this.#namespace.getWithMetadata(key, 'arrayBuffer');
    return { value, metadata: JSON.stringify(metadata) };
  }

  #stillShowing(key: string) {
    return (this.#replaced.get(key) ?? []).filter(({ until }) => until > Date.now());
  }

  #after(seconds: number): number {
    return Date.now() + 1000 * seconds * this.#timeScale;
  }
}
