import type { Chunks } from '../../common/chunks.ts';
import type { Extent } from '../../common/extent.ts';
import { within } from '../../common/timing.ts';
import { MiB } from '../../common/units.ts';
import { Start } from '../../edge/shared-starts.ts';
import { noteChange, type Visit } from '../../edge/visit.ts';
import type { Resource } from '../../media/title-index.ts';
import { compareVersion, type Description, lifetimeMs } from '../../origin/description.ts';
import { OriginError } from '../../origin/origin.ts';
import { probe, release } from '../../origin/probe.ts';
import type { Manifest } from '../../store/manifest.ts';

const MEMORY_BYTES = 16 * MiB;
/** Of a larger segment only this much is fetched ahead, and the rest when it is asked for. */
const SEGMENT_BYTES = 4 * MiB;
/** Each holds the most that it may need until the origin says how large it is. */
const RESERVED_BYTES = MiB;
/** Longer than a player in steady play takes between two segments. */
const HELD_MS = 15_000;

interface Flight {
  readonly title: string;
  bytes: number;
  until: number;
  taken: boolean;
  readonly begun: Promise<unknown>;
  filling?: { readonly description: Description; readonly extent: Extent; readonly chunks: Chunks };
}

const nameOf = (key: string, offset: number) => `${offset} ${key}`;

/** Segments that no one has asked for yet, on their way from the origin. Each goes to the first viewer who does. */
export class FetchedAhead {
  readonly #flights = new Map<string, Flight>();

  /** Begins to fetch a segment behind the visit's reply, if there is room. Steady play gets only half of it. */
  begin(visit: Visit, title: Manifest, segment: Resource, urgent: boolean): void {
    const name = nameOf(segment.url, segment.range?.start ?? 0);
    const room = this.#room() - (urgent ? 0 : MEMORY_BYTES / 2);
    if (this.#flights.has(name) || room < RESERVED_BYTES) return;
    const { promise: begun, resolve } = Promise.withResolvers<void>();
    const flight: Flight = {
      title: title.version,
      bytes: RESERVED_BYTES,
      until: Date.now() + HELD_MS,
      taken: false,
      begun,
    };
    this.#flights.set(name, flight);
    visit.background(
      this.#fetch(visit, segment, flight, resolve)
        .catch((error) => {
          // The viewer's own request will meet the fault, and name it.
          if (!(error instanceof OriginError)) throw error;
        })
        .finally(() => {
          if (!flight.filling) this.#flights.delete(name);
          resolve();
        }),
    );
  }

  has(key: string, offset: number): boolean {
    return this.#flights.size > 0 && this.#flights.has(nameOf(key, offset));
  }

  /** The bytes from `offset`, which may stop short. */
  async take({ edge, key }: Visit, offset: number): Promise<Flight['filling']> {
    const name = nameOf(key, offset);
    const flight = this.#flights.get(name);
    if (!flight || flight.taken) return undefined;
    flight.taken = true;
    await within(edge.pool.timeoutMs, flight.begun).catch(() => {});
    if (!flight.filling || Date.now() > flight.until || edge.manifests.isRetired(flight.title)) {
      this.#flights.delete(name);
      return undefined;
    }
    flight.until = Date.now() + HELD_MS;
    return { ...flight.filling, chunks: this.#chunks(name, flight.begun) };
  }

  /** Finds the flight anew for each read, so that a slow viewer cannot hold on to its memory. */
  #chunks(name: string, begun: Flight['begun']): Chunks {
    const mine = () => (this.#flights.get(name)?.begun === begun ? this.#flights.get(name) : undefined);
    return {
      read: async (most) => mine()?.filling?.chunks.read(most),
      cancel: () => void (mine() && this.#flights.delete(name)),
    };
  }

  #room(): number {
    let room = MEMORY_BYTES;
    for (const [name, { until, bytes }] of this.#flights) {
      if (Date.now() > until) this.#flights.delete(name);
      else room -= bytes;
    }
    return room;
  }

  async #fetch(visit: Visit, { url, range }: Resource, flight: Flight, announce: () => void): Promise<void> {
    const { edge, calls } = visit;
    const askedAt = Date.now();
    const wanted = range ? { first: range.start, last: range.end - 1 } : { first: 0 };
    const answer = await probe({ pool: edge.pool, calls, path: url }, wanted);
    try {
      if ('response' in answer || answer.unshareable || !answer.body) return;
      const { description, body, origin } = answer;
      const cached = range && (await edge.manifests.find(visit, url).catch(() => undefined));
      const reply = { origin, validator: description.validators[origin] ?? '', size: description.size };
      if (cached && compareVersion(cached, reply, edge.pool.ids) === 'changed')
        return noteChange({ ...visit, key: url }, cached.version);

      const lifetime = lifetimeMs(description, edge.settings.REVALIDATE_AFTER);
      const start = new Start(description, body.extent, Math.min(SEGMENT_BYTES, this.#room() + flight.bytes));
      // A viewer who is waiting already gets the origin's present answer, however soon it goes stale.
      if (!flight.taken) flight.until = Math.min(flight.until, askedAt + lifetime);
      flight.bytes = start.extent.end - start.extent.start;
      flight.filling = { description, extent: start.extent, chunks: start.chunks(edge.pool.timeoutMs) };
      announce();
      await start.fill(body.chunks);
    } finally {
      release(answer);
    }
  }
}
