import type { ReplicaStats } from '../../common/cluster-api.ts';
import type { Log } from '../../common/log.ts';
import { within } from '../../common/timing.ts';
import type { Settings } from '../../settings.ts';
import { copyName } from './copy-store.ts';
import { copiesOn, type HeldVideo } from './held-video.ts';
import { regionOf, replicaIds, replicaOf } from './names.ts';
import type { Holdings, ReplicaBinding } from './replica.ts';

/** After this many unanswered calls in a row, a replica's copies are made anew on others. */
const FAILURES_TO_REPLACE = 3;
/** No viewer waits on these calls, and a replica may be deleting gigabytes. */
const LEAST_TIMEOUT_SECONDS = 5;
/** How many replicas may hold something, which can be more than are set now. Absent until a video is taken in. */
const IN_USE = 'replicas-in-use';

/** A head's dealings with its replicas. */
export class ReplicaSet {
  readonly #failures = new Map<number, number>();
  readonly #state: DurableObjectState;
  readonly #env: ReplicaBinding;
  readonly #count: number;
  readonly #timeoutMs: number;
  readonly #log: Log;

  constructor(state: DurableObjectState, env: ReplicaBinding, settings: Settings, log: Log) {
    this.#state = state;
    this.#env = env;
    this.#count = settings.CLUSTER_REPLICAS;
    this.#timeoutMs = 1000 * Math.max(LEAST_TIMEOUT_SECONDS, settings.STORAGE_TIMEOUT);
    this.#log = log;
  }

  get usable(): number[] {
    return replicaIds(this.#count).filter((id) => (this.#failures.get(id) ?? 0) < FAILURES_TO_REPLACE);
  }

  /** Whether some replica may still hold what it should not. */
  get unsettled(): boolean {
    return this.#inUse > 0;
  }

  get #inUse(): number {
    return this.#state.storage.kv.get<number>(IN_USE) ?? 0;
  }

  /** Tells every replica what to hold, and notes in the videos which copies can be read. */
  async instruct(videos: readonly HeldVideo[]): Promise<void> {
    const needed = videos.length > 0 ? this.#count : 0;
    const ids = replicaIds(Math.max(needed, this.#inUse));
    if (needed > this.#inUse) this.#state.storage.kv.put(IN_USE, needed);
    const answers = await Promise.all(ids.map((id) => this.#instructOne(id, videos)));
    if (needed < this.#inUse && answers.every(Boolean)) this.#state.storage.kv.put(IN_USE, needed);

    for (const video of videos) {
      video.fault = undefined;
      for (const segment of video.segments) {
        const name = copyName({ ...segment, version: video.version });
        segment.replicas = segment.holders.filter((id) => answers[id]?.complete.includes(name));
        for (const id of segment.holders) video.fault ??= answers[id]?.faults[name];
      }
    }
  }

  loads(): Promise<ReplicaStats[]> {
    const everUsed = this.#state.storage.kv.get(IN_USE) !== undefined;
    const loads = replicaIds(everUsed ? this.#count : 0).map((id) =>
      within(this.#timeoutMs, this.#replica(id).load()).then(
        (load): ReplicaStats => ({ id, up: true, ...load }),
        (): ReplicaStats => ({ id, up: false }),
      ),
    );
    return Promise.all(loads);
  }

  async #instructOne(id: number, videos: readonly HeldVideo[]): Promise<Holdings | undefined> {
    try {
      const copies = videos.flatMap((video) => copiesOn(id, video));
      const holdings = await within<Holdings>(this.#timeoutMs, this.#replica(id).hold(copies));
      this.#failures.delete(id);
      return holdings;
    } catch (error) {
      this.#failures.set(id, (this.#failures.get(id) ?? 0) + 1);
      this.#log('warn', 'replica-down', { cause: 'replica-failed', error });
      return undefined;
    }
  }

  #replica(id: number) {
    return replicaOf(this.#env, regionOf(this.#state), id);
  }
}
