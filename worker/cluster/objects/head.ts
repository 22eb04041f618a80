import { DurableObject } from 'cloudflare:workers';
import type { ClusterVideo, PlacedSegment, RegionStats } from '../../common/cluster-api.ts';
import { createLog } from '../../common/log.ts';
import { sleep } from '../../common/timing.ts';
import type { LedgerBinding } from '../../ledger/stub.ts';
import { parseSettings, type Settings } from '../../settings.ts';
import { migrate } from '../../store/migrate.ts';
import { ArrivalRates, type Interest, type Pin } from './arrival-rates.ts';
import { arrange, type HeldVideo, isDone, published } from './held-video.ts';
import { HeldVideos, MAX_CLUSTER_VIDEOS } from './held-videos.ts';
import { regionOf } from './names.ts';
import type { ReplicaBinding } from './replica.ts';
import { ReplicaSet } from './replica-set.ts';
import { HEAD_MIGRATIONS } from './schema.ts';

/** A video that is held stays until its rate is this share of the rate that takes one in. */
const LEAVING_SHARE = 0.25;
/** A rate that has grown this much since the last review brings the next one forward. */
const SURGE = 1.25;
const LEAST_PAUSE_MS = 200;
const MOST_PAUSE_MS = 30_000;
const WAIT_MS = 600_000;

export interface Sighting {
  readonly key: string;
  readonly source: string;
  readonly version: string;
  /** Viewers who have begun the video since this Worker last said. */
  readonly arrivals: number;
}

const plannedRate = ({ rate, pin }: Interest) => Math.max(rate, pin?.expectedRate ?? 0);

/** Decides which videos one region's replicas hold and in how many copies, and says where they are. */
export class ClusterHead extends DurableObject<LedgerBinding & ReplicaBinding> {
  readonly #settings: Settings;
  readonly #demand: ArrivalRates;
  readonly #held: HeldVideos;
  readonly #replicas: ReplicaSet;
  #reviewedRates = new Map<string, number>();
  #reviews = Promise.resolve();
  #changedAt = 0;

  constructor(state: DurableObjectState, env: LedgerBinding & ReplicaBinding) {
    super(state, env);
    migrate(state.storage, 'The cluster head', HEAD_MIGRATIONS);
    this.#settings = parseSettings(env);
    const log = createLog(this.#settings.LOG_LEVEL);
    this.#demand = new ArrivalRates(state.storage.sql, this.#settings.CLUSTER_RATE_WINDOW);
    this.#held = new HeldVideos(state.storage.sql, env, this.#settings, log);
    this.#replicas = new ReplicaSet(state, env, this.#settings, log);
  }

  /** Counts arrivals, and answers where the segments of that version are, if it is held. */
  async locate({ key, source, version, arrivals }: Sighting): Promise<PlacedSegment[] | undefined> {
    if (this.#held.isUnfit(key, version)) return void this.#demand.forget(key, false);
    const held = this.#held.videos.get(key);
    const isHeld = held?.version === version;
    const rate = arrivals > 0 ? this.#demand.count(key, source, arrivals, Date.now()) : 0;
    const interest = this.#demand.get(key, Date.now());
    const hasRoom = held !== undefined || this.#held.videos.size < MAX_CLUSTER_VIDEOS;
    if (!isHeld && hasRoom && interest && this.#isWanted(interest)) {
      this.#held.doubt(key);
      await this.#reviewWithin(LEAST_PAUSE_MS);
    } else if (arrivals > 0) {
      const surging = isHeld && rate > SURGE * (this.#reviewedRates.get(key) ?? 0);
      await this.#reviewWithin(surging ? LEAST_PAUSE_MS : MOST_PAUSE_MS);
    }
    return isHeld ? published(held) : undefined;
  }

  /** Takes a video in on the operator's word. Undefined if the cluster has as many pinned videos as it can hold. */
  async pin(key: string, source: string, pin: Pin, wait: boolean) {
    const pinned = this.#demand.busiest(Number.MAX_VALUE, Date.now());
    if (pinned.filter((other) => other.key !== key).length >= MAX_CLUSTER_VIDEOS) return undefined;
    this.#demand.pin(key, source, pin, Date.now());
    this.#held.recheck(key);
    await this.#review();
    const held = () => this.#held.videos.get(key);
    const isFilling = (video = held()) => video && !video.fault && !isDone(video);
    for (const deadline = Date.now() + WAIT_MS; wait && isFilling() && Date.now() < deadline; ) {
      await sleep(LEAST_PAUSE_MS);
    }
    const video = held();
    return { video: video && this.#describe(key, video), fault: video?.fault };
  }

  /** Forgets a video, or those whose keys begin with `name`. Answers how many it held, once the replicas have let go. */
  async forget(name: string, isPrefix: boolean): Promise<number> {
    const held = [...this.#held.videos.keys()].filter((key) => (isPrefix ? key.startsWith(name) : key === name));
    this.#demand.forget(name, isPrefix);
    if (held.length > 0) await this.#review();
    return held.length;
  }

  async stats(): Promise<RegionStats> {
    const videos = Array.from(this.#held.videos, ([key, video]) => this.#describe(key, video));
    return { region: regionOf(this.ctx), videos, replicas: await this.#replicas.loads() };
  }

  override alarm(): Promise<void> {
    return this.#review();
  }

  #isWanted({ key, rate, pin }: Interest): boolean {
    const share = this.#held.videos.has(key) ? LEAVING_SHARE : 1;
    return this.#settings.CLUSTER_REPLICAS > 0 && (!!pin || rate >= share * this.#settings.CLUSTER_INTAKE_RATE);
  }

  /** One at a time, so that the replicas hear the plans in order. */
  #review(): Promise<void> {
    const review = this.#reviews.then(() => this.#reviewNow());
    this.#reviews = review.catch(() => {});
    return review;
  }

  async #reviewNow(): Promise<void> {
    const settings = this.#settings;
    const wanted = this.#demand
      .busiest(LEAVING_SHARE * settings.CLUSTER_INTAKE_RATE, Date.now())
      .filter((interest) => this.#isWanted(interest))
      .slice(0, MAX_CLUSTER_VIDEOS);
    this.#reviewedRates = new Map(wanted.map((interest) => [interest.key, plannedRate(interest)]));
    const inDoubt = await this.#held.update(wanted);
    const videos = wanted.flatMap((interest) => {
      const video = this.#held.videos.get(interest.key);
      return video ? [{ video, rate: plannedRate(interest) }] : [];
    });

    arrange(videos, this.#replicas.usable, settings);
    await this.#replicas.instruct(videos.map(({ video }) => video));
    // A first copy that has just been finished lets the others be placed, and a video is not done until they are.
    arrange(videos, this.#replicas.usable, settings);
    if (this.#held.save() || inDoubt) this.#changedAt = Date.now();

    if (!this.#demand.prune(Date.now()) && !this.#replicas.unsettled) return;
    // Reviews come quickly while things change, and ever more slowly after.
    const most = Math.min(MOST_PAUSE_MS, 250 * settings.CLUSTER_RATE_WINDOW);
    await this.#reviewWithin(Math.max(LEAST_PAUSE_MS, Math.min(most, (Date.now() - this.#changedAt) / 4)));
  }

  async #reviewWithin(milliseconds: number): Promise<void> {
    const due = Date.now() + milliseconds;
    const set = await this.ctx.storage.getAlarm();
    if (set === null || set > due) await this.ctx.storage.setAlarm(due);
  }

  #describe(src: string, video: HeldVideo): ClusterVideo {
    const { rate = 0, pin } = this.#demand.get(src, Date.now()) ?? {};
    return { src, rate, pinnedUntil: pin?.until ?? null, done: isDone(video), segments: published(video) };
  }
}
