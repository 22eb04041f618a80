import { type Extent, intersect, totalBytes, union } from '../../worker/common/extent.ts';
import { Pacer } from '../../worker/common/pacer.ts';
import { BATCHES } from '../../worker/common/paces.ts';
import { MemoryPolicyStore } from '../../worker/policy/memory-policy-store.ts';
import type { Play, PolicyRunner, Video } from '../../worker/policy/policy.ts';
import { createPolicyRunner } from '../../worker/policy/policy-runner.ts';
import type { PolicySettings } from '../../worker/policy/settings.ts';
import { Filler } from './filler.ts';
import type { Library } from './library.ts';
import { ProxyFiller } from './proxy-filler.ts';
import { StoredVideo } from './stored-video.ts';
import { ROWS, TITLE_HEADROOM } from './worker-constants.ts';
import type { World } from './world.ts';

/** A Durable Object leaves memory, and stops being billed, after this long without a call. */
const IDLE_SECONDS = 10;

export type Demand = { readonly stored: StoredVideo } & (Omit<Play, 'now'> | { readonly watched: Extent });

/** The real policy, which hears of demand in batches, and the storage that follows it. */
export class Ledger {
  /** The keyframes of every video that has been indexed. */
  keyframes = 0;
  readonly #world: World;
  readonly #library: Library;
  readonly #store: MemoryPolicyStore;
  readonly #runner: PolicyRunner;
  readonly #filler: Filler | ProxyFiller;
  readonly #videos = new Map<Video, StoredVideo>();
  readonly #batches = new Pacer(BATCHES.burst, BATCHES.intervalMs / 1000);
  readonly #wantsOnlyPrefixes: boolean;
  #waiting: Demand[] | undefined;
  #tickAt: number | undefined;
  #calledAt = Number.NEGATIVE_INFINITY;

  constructor(world: World, library: Library, budget: number, settings: PolicySettings) {
    const { originDelay, originRate, originInR2, maxDrift, proxy, titleSegment } = world.conditions;
    const origin = { delaySeconds: originDelay, bytesPerSecond: originRate / 8 };
    this.#world = world;
    this.#library = library;
    this.#store = new MemoryPolicyStore(titleSegment ? Math.floor(budget / TITLE_HEADROOM) : budget, origin);
    this.#runner = createPolicyRunner(this.#store, { ...settings, MAX_DRIFT: maxDrift });
    this.#filler = proxy ? new ProxyFiller(world) : new Filler(world, origin);
    this.#wantsOnlyPrefixes = originInR2 && settings.POLICY === 'adaptive';
  }

  get takesPassing(): boolean {
    return !this.#wantsOnlyPrefixes && this.#runner.takesPassing();
  }

  /** The video, which is indexed the first time that it is asked for. */
  open(id: string): StoredVideo {
    const known = this.#store.get(id);
    if (known) return this.#videos.get(known) as StoredVideo;
    const stored = new StoredVideo(this.#store.add(id, this.#library.layoutOf(id)));
    const { index } = stored.video.layout;
    const { tally } = this.#world;
    this.#videos.set(stored.video, stored);
    this.keyframes += index.times.length;
    tally.fillBytes += totalBytes(index.opening);
    tally.originReads++;
    // Its index, and its first manifest.
    tally.kvWrites += 2;
    tally.rowsWritten += ROWS.newVideo;
    return stored;
  }

  /** Counts a call, and the time in memory that it adds. */
  called(): void {
    const { tally, now } = this.#world;
    tally.ledgerCalls++;
    tally.ledgerSeconds += Math.min(IDLE_SECONDS, now - this.#calledAt);
    this.#calledAt = now;
  }

  report(demand: Demand[]): void {
    const { agenda, conditions, now } = this.#world;
    this.called();
    if (conditions.proxy) this.#apply(demand);
    else if (this.#waiting) this.#waiting.push(...demand);
    else {
      this.#waiting = demand;
      agenda.at(this.#batches.book(now), () => {
        this.#waiting = undefined;
        this.#apply(demand);
      });
    }
  }

  /** Takes bytes on their way from the origin to a viewer. Each offer is a batch of its own. */
  offer(stored: StoredVideo, extent: Extent): void {
    this.called();
    this.#runner.watched(stored.video, extent, this.#world.now, true);
    stored.atHand = union(stored.atHand, intersect(stored.video.kept, [extent]));
    this.#world.tally.rowsWritten += ROWS.offer;
    this.#follow();
  }

  #apply(batch: readonly Demand[]): void {
    const { tally, now } = this.#world;
    const saved = new Set<StoredVideo>();
    for (const demand of batch) {
      const { video } = demand.stored;
      const { writes } = this.#store;
      if (!('watched' in demand)) this.#runner.play(video, { kind: demand.kind, time: demand.time, now });
      else if (!this.#wantsOnlyPrefixes) this.#runner.watched(video, demand.watched, now);
      if (!('watched' in demand) || this.#store.writes > writes) saved.add(demand.stored);
    }
    tally.rowsWritten += ROWS.batch + ROWS.videoInBatch * saved.size;
    this.#tick();
  }

  #tick(): void {
    const { agenda, now } = this.#world;
    const due = this.#runner.tick(now);
    this.#follow();
    if (due === undefined || (due === this.#tickAt && due > now)) return;
    this.#tickAt = due;
    agenda.at(due, () => this.#tick());
  }

  #follow(): void {
    const { tally } = this.#world;
    const { changed, used } = this.#store;
    tally.peakBytes = Math.max(tally.peakBytes, used);
    if (changed.size === 0) return;
    for (const video of changed) this.#filler.follow(this.#videos.get(video) as StoredVideo);
    changed.clear();
  }
}
