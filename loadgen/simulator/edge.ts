import { type Extent, type Extents, totalBytes } from '../../worker/common/extent.ts';
import { MemoryShelf } from '../../worker/policy/memory-policy-store.ts';
import type { Keeper, Play, Video } from '../../worker/policy/policy.ts';
import { createKeeper } from '../../worker/policy/policy-runner.ts';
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
  readonly #shelf: MemoryShelf;
  readonly #keeper: Keeper;
  readonly #library: Library;
  readonly #conditions: Conditions;
  readonly #files = new Map<Video, StoredFile>();
  #alarm: number | undefined;
  #lastCall = Number.NEGATIVE_INFINITY;

  constructor(library: Library, budget: number, settings: PolicySettings, conditions: Conditions) {
    this.#library = library;
    this.#conditions = conditions;
    const origin = { delaySeconds: conditions.originDelay, bytesPerSecond: conditions.originRate / 8 };
    this.#shelf = new MemoryShelf(budget, origin);
    this.#keeper = createKeeper(this.#shelf, { ...settings, MAX_DRIFT: conditions.maxDrift });
  }

  /** The video, which is indexed the first time that it is asked for. */
  open(id: string): Video {
    let video = this.#shelf.get(id);
    if (!video) {
      video = this.#shelf.add(id, this.#library.layoutOf(id));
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
    this.#keeper.play(video, play);
    this.#alarm = this.#keeper.tick(play.now);
    this.#follow(play.now);
  }

  watched(video: Video, extent: Extent, now: number): void {
    this.#keeper.watched(video, extent, now);
    this.#follow(now);
  }

  /** Rings every alarm that is due by `now`. */
  advanceTo(now: number): void {
    for (let at = this.#alarm; at !== undefined && at <= now; at = this.#alarm) {
      this.#alarm = this.#keeper.tick(at);
      this.#follow(at);
    }
  }

  /** Counts a call on the Ledger, and hands the policy's changes to storage. */
  #follow(now: number): void {
    const { tally } = this;
    const shelf = this.#shelf;
    tally.ledgerCalls++;
    tally.ledgerSeconds += Math.min(LEDGER_IDLE_SECONDS, now - this.#lastCall);
    tally.policyRows += shelf.writes;
    tally.peakBytes = Math.max(tally.peakBytes, shelf.used);
    this.#lastCall = now;
    shelf.writes = 0;
    if (shelf.changed.size === 0) return;
    for (const video of shelf.changed) this.#files.get(video)?.want(video.kept, now, tally);
    shelf.changed.clear();
  }
}
