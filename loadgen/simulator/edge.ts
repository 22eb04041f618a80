import { type Extent, type Extents, intersect, subtract, totalBytes } from '../../worker/common/extent.ts';
import { MemoryPolicyStore } from '../../worker/policy/memory-policy-store.ts';
import type { Play, PolicyRunner, Video } from '../../worker/policy/policy.ts';
import { createPolicyRunner } from '../../worker/policy/policy-runner.ts';
import type { PolicySettings } from '../../worker/policy/settings.ts';
import type { Conditions } from './conditions.ts';
import { StoredFile } from './file.ts';
import type { Library } from './library.ts';
import { Tally } from './tally.ts';

/** A Durable Object leaves memory, and stops being billed, after this long without a call. */
const LEDGER_IDLE_SECONDS = 10;

/** The Ledger and its storage: the real policy, with fills that cost origin reads and take time. */
export class Edge {
  tally = new Tally();
  readonly #store: MemoryPolicyStore;
  readonly #runner: PolicyRunner;
  readonly #library: Library;
  readonly #conditions: Conditions;
  readonly #files = new Map<Video, StoredFile>();
  #alarm: number | undefined;
  #lastCall = Number.NEGATIVE_INFINITY;

  constructor(library: Library, budget: number, settings: PolicySettings, conditions: Conditions) {
    this.#library = library;
    this.#conditions = conditions;
    const origin = { delaySeconds: conditions.originDelay, bytesPerSecond: conditions.originRate / 8 };
    this.#store = new MemoryPolicyStore(budget, origin);
    this.#runner = createPolicyRunner(this.#store, { ...settings, MAX_DRIFT: conditions.maxDrift });
  }

  /** The video, which is indexed the first time that it is asked for. */
  open(id: string): Video {
    let video = this.#store.get(id);
    if (!video) {
      video = this.#store.add(id, this.#library.layoutOf(id));
      this.#files.set(video, new StoredFile(this.#conditions));
      this.tally.fillBytes += totalBytes(video.layout.index.opening);
    }
    return video;
  }

  /** The bytes that a reply can take from the cache. */
  stored(video: Video, now: number): Extents {
    const file = this.#files.get(video) as StoredFile;
    file.advanceTo(now, this.tally);
    return file.stored;
  }

  /** Gives all that was counted up to `now`, and counts afresh. */
  closeTally(now: number): Tally {
    const { tally } = this;
    for (const file of this.#files.values()) file.advanceTo(now, tally);
    this.tally = new Tally();
    return tally;
  }

  play(video: Video, play: Play): void {
    this.#runner.play(video, play);
    this.#alarm = this.#runner.tick(play.now);
    this.#follow(play.now);
  }

  watched(video: Video, extent: Extent, now: number): void {
    const passed = subtract([extent], this.stored(video, now));
    const atHand = passed.length > 0 && this.#runner.takesPassing();
    this.#runner.watched(video, extent, now, atHand);
    if (atHand) this.#files.get(video)?.take(intersect(video.kept, passed), this.tally);
    this.#follow(now);
  }

  /** Rings every alarm that is due by `now`. */
  advanceTo(now: number): void {
    for (let at = this.#alarm; at !== undefined && at <= now; at = this.#alarm) {
      this.#alarm = this.#runner.tick(at);
      this.#follow(at);
    }
  }

  /** Counts a call on the Ledger, and hands the policy's changes to storage. */
  #follow(now: number): void {
    const { tally } = this;
    const store = this.#store;
    tally.ledgerCalls++;
    tally.ledgerSeconds += Math.min(LEDGER_IDLE_SECONDS, now - this.#lastCall);
    tally.policyRows += store.writes;
    tally.peakBytes = Math.max(tally.peakBytes, store.used);
    this.#lastCall = now;
    store.writes = 0;
    if (store.changed.size === 0) return;
    for (const video of store.changed) this.#files.get(video)?.want(video.kept, now, tally);
    store.changed.clear();
  }
}
