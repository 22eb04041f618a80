import type { PlacedSegment } from '../../common/cluster-api.ts';
import { Lru } from '../../common/lru.ts';
import { within } from '../../common/timing.ts';
import { BatchTimer } from '../../edge/batch-timer.ts';
import type { Edge } from '../../edge/edge.ts';
import { noteBypass, type Visit } from '../../edge/visit.ts';
import { type StoreError, StoreGuard } from '../../store/store-guard.ts';
import type { ClusterHead } from '../objects/head.ts';
import { replicaOf } from '../objects/names.ts';
import type { Replica } from '../objects/replica.ts';
import { type ClusterBindings, headOf } from '../objects/stubs.ts';
import type { Region } from '../plan/regions.ts';

const REMEMBERED_VIDEOS = 2000;
/** Arrivals at one video are told to the head at most this often, which bounds an isolate's calls in a crowd. */
const REPORT_MS = 500;
/** With no arrival to tell of, where a video lies is asked again this often. */
const REFRESH_MS = 5000;
/** Older word than this counts as none. */
const USABLE_MS = 60_000;
/** How long a player may wait for the head, and only while this isolate has no word from it of the video. */
const FIRST_WAIT_MS = 100;

/** What this isolate knows of one version of a video. Being out of date costs a refused call, never a wrong byte. */
interface Entry {
  segments?: readonly PlacedSegment[] | undefined;
  unreported: number;
  askedAt: number;
  readonly timer: BatchTimer;
}

/** One region's cluster as an isolate sees it. */
export class Cluster {
  readonly region: Region;
  readonly #edge: Edge;
  readonly #bindings: ClusterBindings;
  readonly #head: StoreGuard;
  readonly #replicas = new Map<number, StoreGuard>();
  readonly #entries = new Lru<string, Entry>(REMEMBERED_VIDEOS);

  constructor(edge: Edge, bindings: ClusterBindings, region: Region) {
    this.region = region;
    this.#edge = edge;
    this.#bindings = bindings;
    this.#head = new StoreGuard('head', edge.settings.STORAGE_TIMEOUT);
  }

  /**
   * Where a version's segments are; undefined if the cluster does not hold it or the head does not answer. Only a
   * `patient` caller, who has nothing to go on without the answer, waits as long for the head as for any store.
   */
  async locate(visit: Visit, version: string, { arrives = false, patient = false } = {}) {
    const entry = this.#entries.get(version) ?? { unreported: 0, askedAt: 0, timer: new BatchTimer() };
    this.#entries.set(version, entry);
    if (arrives) entry.unreported++;
    const now = Date.now();
    const isStale = now - entry.askedAt >= REFRESH_MS;

    if (now - entry.askedAt >= USABLE_MS || (patient && (isStale || !entry.segments))) {
      const asking = this.#ask(visit, version, entry);
      visit.background(asking);
      await (patient ? asking : within(FIRST_WAIT_MS, asking).catch(() => {}));
    } else if (entry.unreported > 0 || isStale) {
      entry.timer.schedule(
        visit,
        () => Math.max(now, entry.askedAt + REPORT_MS),
        () => this.#ask(visit, version, entry),
      );
    }
    return entry.segments;
  }

  /** The operator has just changed what the head holds. */
  forgetPlaces(): void {
    this.#entries.clear();
  }

  /** Makes one call, within the timeout. Throws only a StoreError. */
  callHead<T>(visit: Pick<Visit, 'calls'>, call: (head: DurableObjectStub<ClusterHead>) => Promise<T>): Promise<T> {
    return this.#head.call(visit.calls, () => call(headOf(this.#bindings, this.region)));
  }

  /** The same for a replica. */
  callReplica<T>(visit: Visit, id: number, call: (replica: DurableObjectStub<Replica>) => Promise<T>): Promise<T> {
    const guard = this.#replicas.get(id) ?? new StoreGuard('replica', this.#edge.settings.STORAGE_TIMEOUT);
    this.#replicas.set(id, guard);
    return guard.call(visit.calls, () => call(replicaOf(this.#bindings, this.region, id)));
  }

  async #ask(visit: Visit, version: string, entry: Entry): Promise<void> {
    const sighting = { key: visit.key, source: visit.source, version, arrivals: entry.unreported };
    Object.assign(entry, { unreported: 0, askedAt: Date.now() });
    entry.timer.clear();
    try {
      entry.segments = await this.callHead(visit, async (head) => head.locate(sighting));
    } catch (error) {
      noteBypass(visit, (error as StoreError).fault, error);
    }
  }
}
