import type { PlacedSegment } from '../../common/cluster-api.ts';
import { sleep } from '../../common/timing.ts';
import { noteBypass, type Visit } from '../../edge/visit.ts';
import type { StoreError } from '../../store/store-guard.ts';
import type { Offer, Reservation } from '../objects/bookings.ts';
import { Calendar } from '../plan/calendar.ts';
import { type Schedule, schedule } from '../plan/scheduler.ts';
import type { Cluster } from './cluster.ts';
import { shuffled } from './replica-source.ts';

/** Other Workers book at the same time, so a slot may be gone by the time it is asked for. */
const ROUNDS = 8;
/** Those who lost a round wait up to this long times its number, so that they do not all meet again. */
const BACK_OFF_MS = 15;

export interface Booker {
  readonly ticket: string;
  readonly caller: string;
}

/** `now` is the time that the schedule counts from. */
export type Timing = { readonly found: Schedule; readonly now: number } | { readonly retryAfterMs: number };

/** Finds and reserves one viewer's slots on a cluster's replicas. A replica that fails is left out. */
export class Coordinator {
  readonly #visit: Visit;
  readonly #cluster: Cluster;
  readonly #calendars = new Map<number, Calendar>();

  constructor(visit: Visit, cluster: Cluster) {
    this.#visit = visit;
    this.#cluster = cluster;
  }

  /** Gives up whatever the ticket holds on these replicas, and learns what they have free. */
  async release(booker: Booker, replicas: readonly number[]): Promise<void> {
    await Promise.all(replicas.map((id) => this.#reserve(id, { ...booker, slots: [] })));
  }

  /** Reserves a slot for each segment, on the replicas that `release` has heard from; or nothing. */
  async book(booker: Booker, segments: readonly PlacedSegment[], channels: number): Promise<Timing> {
    const { calls, edge } = this.#visit;
    const maxDelayMs = edge.settings.CLUSTER_MAX_DELAY * 1000;
    let asked: number[] = [];
    let excessMs = 0;
    for (let round = 1; round <= ROUNDS; round++) {
      // Shuffled, because equal choices would send every Worker to the same replica.
      const wished = segments.map(({ duration, replicas }) => ({
        length: Math.max(1, Math.round(duration * 1000)),
        holders: shuffled(replicas),
      }));
      const now = Date.now();
      const found = schedule({ now, channels, segments: wished }, this.#calendars);
      excessMs = found.delay - maxDelayMs;
      const slots = found.bookings.map((booking, at) => ({ ...booking, bytes: segments[at] as PlacedSegment }));
      const toAsk = [...new Set([...asked, ...slots.flatMap(({ replica }) => replica ?? [])])];
      // Enough calls are kept to give back what this round may take.
      if (excessMs > 0 || calls.left < 2 * toAsk.length) break;

      const granted = await Promise.all(
        toAsk.map((id) => this.#reserve(id, { ...booker, slots: slots.filter(({ replica }) => replica === id) })),
      );
      if (granted.every(Boolean)) return { found, now };
      asked = toAsk.filter((id) => this.#calendars.has(id));
      await sleep(Math.random() * BACK_OFF_MS * round);
    }
    await this.release(booker, asked);
    return { retryAfterMs: excessMs };
  }

  async #reserve(id: number, reservation: Reservation): Promise<boolean> {
    try {
      const offer = await this.#cluster.callReplica<Offer>(this.#visit, id, (replica) => replica.reserve(reservation));
      this.#calendars.set(id, new Calendar(offer.calendar));
      return offer.granted;
    } catch (error) {
      noteBypass(this.#visit, (error as StoreError).fault, error);
      this.#calendars.delete(id);
      return false;
    }
  }
}
