/** Cloudflare lets a request, or a Durable Object, have this many calls awaiting headers. It queues the rest unseen. */
const CONNECTIONS = 6;

/** The same queue, kept in the open, so that a wait for a connection is not taken for the origin's delay. */
export class Connections {
  #free = CONNECTIONS;
  readonly #waiting: (() => void)[] = [];

  async use<T>(call: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await call();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }
}
