import type { Scope } from '../common/calls.ts';
import { CHUNK_BYTES, type Chunks } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import { within } from '../common/timing.ts';
import { KiB, MiB } from '../common/units.ts';
import type { Description } from '../origin/description.ts';

/** How much of a reply is shared: with viewers who are waiting for it, and for those who may yet come. */
const SHARED_BYTES = { awaited: 2 * MiB, onSpec: 512 * KiB };
const MEMORY_BYTES = 8 * MiB;
const MAX_FLIGHTS = 256;
/** How long after it was asked for a read is still handed out. By then its bytes are in the Cache API. */
export const SHARED_FOR_MS = 3000;
/** The transfer has timeouts of its own, which end the fill. */
const LEADER_PATIENCE_MS = 3_600_000;

/** `source` has any token in it, so that what one viewer's token fetched goes to no other. */
export const readName = (source: string, start: number) => `${start} ${source}`;

/** The first bytes of one origin reply, filling as they arrive. Plain data, so any request may read it. */
export class SharedRead {
  readonly description: Description;
  readonly extent: Extent;
  readonly #bytes: Uint8Array;
  #filled = 0;
  #ended = false;
  #progress = Promise.withResolvers<void>();

  constructor(description: Description, extent: Extent) {
    this.description = description;
    this.extent = extent;
    this.#bytes = new Uint8Array(extent.end - extent.start);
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

interface Flight {
  readonly at: number;
  readonly read: PromiseWithResolvers<SharedRead | undefined>;
  awaited: boolean;
  bytes: number;
}

/** The request that reads the origin for the others. It must call `end` in any case. */
export interface Lead {
  /** Gives the chunks for the leader's own reply. With `onSpec` they are shared even if nobody waits for them yet. */
  share(description: Description, extent: Extent, transfer: Chunks, onSpec?: boolean): Chunks;
  end(): void;
}

/** The leader reads the shared bytes like anyone else, and then goes on with the same transfer. */
function leading(scope: Scope, read: SharedRead, transfer: Chunks): Chunks {
  const filled = read.fill(transfer);
  let shared: Chunks | undefined = read.chunks(LEADER_PATIENCE_MS);
  scope.background(filled.catch(() => {}));
  return {
    async read(most) {
      const chunk = await shared?.read(most);
      if (chunk) return chunk;
      shared = undefined;
      await filled;
      return transfer.read(most);
    },
    cancel: () => scope.background(filled.catch(() => {}).then(() => transfer.cancel())),
  };
}

/** Lets viewers in one isolate who need the same bytes of the origin at the same time share one read. */
export class SharedReads {
  readonly #flights = new Map<string, Flight>();

  has(name: string): boolean {
    // A leader whose request was cancelled never settles, so flights go by age.
    for (const [old, { at }] of this.#flights) {
      if (Date.now() - at <= SHARED_FOR_MS) break;
      this.#flights.delete(old);
    }
    return this.#flights.has(name);
  }

  /** What another request is reading, if it may be shared. */
  async join(name: string, timeoutMs: number): Promise<SharedRead | undefined> {
    const flight = this.#flights.get(name);
    if (flight) flight.awaited = true;
    return flight && within(timeoutMs, flight.read.promise).catch(() => undefined);
  }

  /** Makes the caller the one who reads, unless another is. */
  lead(scope: Scope, name: string): Lead | undefined {
    if (this.has(name) || this.#flights.size >= MAX_FLIGHTS) return undefined;
    const flight: Flight = { at: Date.now(), read: Promise.withResolvers(), awaited: false, bytes: 0 };
    this.#flights.set(name, flight);
    scope.background(flight.read.promise);
    return {
      share: (description, { start, end }, transfer, onSpec = false) => {
        const bytes = Math.min(end - start, flight.awaited ? SHARED_BYTES.awaited : onSpec ? SHARED_BYTES.onSpec : 0);
        const used = [...this.#flights.values()].reduce((sum, other) => sum + other.bytes, 0);
        if (bytes === 0 || used + bytes > MEMORY_BYTES) return transfer;
        const read = new SharedRead(description, { start, end: start + bytes });
        flight.bytes = bytes;
        flight.read.resolve(read);
        return leading(scope, read, transfer);
      },
      end: () => {
        if (flight.bytes === 0 && this.#flights.get(name) === flight) this.#flights.delete(name);
        flight.read.resolve(undefined);
      },
    };
  }

  clear(): void {
    this.#flights.clear();
  }
}
