import type { Scope } from '../common/calls.ts';
import { CHUNK_BYTES, type Chunks } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import { within } from '../common/timing.ts';
import { KiB } from '../common/units.ts';
import type { Description } from '../origin/description.ts';

const SHARED_BYTES = 512 * KiB;
const MAX_FLIGHTS = 16;
/** How long after it was asked for a start is still handed out: about as long as the Ledger takes to keep it. */
export const SHARED_FOR_MS = 3000;

/** The first bytes of one origin reply, filling as they arrive. Plain data, so any request may read it. */
export class Start {
  readonly description: Description;
  readonly extent: Extent;
  readonly #bytes: Uint8Array;
  #filled = 0;
  #ended = false;
  #progress = Promise.withResolvers<void>();

  constructor(description: Description, { start, end }: Extent, mostBytes = SHARED_BYTES) {
    this.description = description;
    this.extent = { start, end: Math.min(end, start + mostBytes) };
    this.#bytes = new Uint8Array(this.extent.end - start);
  }

  /** Reads at the origin's pace, not the first viewer's, and goes on if that viewer leaves. */
  async fill(chunks: Chunks): Promise<void> {
    try {
      while (this.#filled < this.#bytes.length) {
        const chunk = await chunks.read(this.#bytes.length - this.#filled);
        if (!chunk) break;
        this.#bytes.set(chunk, this.#filled);
        this.#filled += chunk.length;
        this.#announce();
      }
    } finally {
      this.#ended = true;
      this.#announce();
    }
  }

  /** Ends early if the fill does, or stands still for `idleMs`. */
  chunks(idleMs: number): Chunks {
    let at = 0;
    return {
      read: async (most = CHUNK_BYTES) => {
        while (at === this.#filled && !this.#ended) await within(idleMs, this.#progress.promise);
        const chunk = this.#bytes.slice(at, Math.min(this.#filled, at + Math.min(most, CHUNK_BYTES)));
        at += chunk.length;
        return chunk.length > 0 ? chunk : undefined;
      },
      cancel() {},
    };
  }

  #announce(): void {
    this.#progress.resolve();
    this.#progress = Promise.withResolvers();
  }
}

/** Lets viewers who ask for the same cold range at the same time share one read of its start. */
export class SharedStarts {
  readonly #flights = new Map<string, { readonly at: number; readonly start: Promise<Start | undefined> }>();

  /** The start that another request is reading, if there is one and it may be shared. */
  async join(name: string, timeoutMs: number): Promise<Start | undefined> {
    const flight = this.#flights.get(name);
    return flight && within(timeoutMs, flight.start).catch(() => undefined);
  }

  has(name: string): boolean {
    // A leader whose request was cancelled never settles, so flights go by age.
    for (const [old, { at }] of this.#flights) if (Date.now() - at > SHARED_FOR_MS) this.#flights.delete(old);
    return this.#flights.has(name);
  }

  /** Makes the caller the one who reads, if there is room. It must then call the result, with nothing if it cannot share. */
  lead(scope: Scope, name: string): ((start?: Start) => void) | undefined {
    if (this.has(name) || this.#flights.size >= MAX_FLIGHTS) return undefined;
    const { promise, resolve } = Promise.withResolvers<Start | undefined>();
    this.#flights.set(name, { at: Date.now(), start: promise });
    scope.background(promise);
    return (start) => {
      if (!start) this.#flights.delete(name);
      resolve(start);
    };
  }

  clear(): void {
    this.#flights.clear();
  }
}
