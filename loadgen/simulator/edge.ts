import { type Extent, type Extents, subtract, totalBytes } from '../../worker/common/extent.ts';
import { MiB } from '../../worker/common/units.ts';
import { createKeeper } from '../../worker/policy/keeper.ts';
import { MemoryShelf } from '../../worker/policy/memory-shelf.ts';
import type { Keeper, Play, Video } from '../../worker/policy/policy.ts';
import type { PolicySettings } from '../../worker/policy/settings.ts';
import type { Conditions } from './conditions.ts';
import type { Library } from './library.ts';
import { Tally } from './tally.ts';

const PIECE_BYTES = 2 * MiB;
const FILLS_AT_ONCE = 4;
/** A Durable Object leaves memory, and stops being billed, after this long without a call. */
const LEDGER_IDLE_SECONDS = 10;

export function piecesIn(extents: Extents): number {
  let pieces = 0;
  for (const { start, end } of extents) pieces += Math.ceil((end - start) / PIECE_BYTES);
  return pieces;
}

interface File {
  /** What the policy kept when last seen. */
  kept: Extents;
  /** Kept but not yet readable, in the order in which they will be. */
  readonly fills: { readonly extents: Extents; readonly readyAt: number }[];
}

/** The Ledger and its storage: the real policy, with fills that cost origin reads and take time. */
export class Edge {
  /** Replaced when the warm-up ends. */
  tally = new Tally();
  readonly #shelf: MemoryShelf;
  readonly #keeper: Keeper;
  readonly #library: Library;
  readonly #conditions: Conditions;
  readonly #files = new Map<Video, File>();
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
      this.#files.set(video, { kept: [], fills: [] });
      this.tally.fillBytes += totalBytes(video.layout.index.opening);
    }
    return video;
  }

  /** The bytes that a reply can take from the cache. */
  stored(video: Video, now: number): Extents {
    const { kept, fills } = this.#fileOf(video, now);
    return fills.reduce((rest, { extents }) => subtract(rest, extents), kept);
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

  #fileOf(video: Video, now: number): File {
    const file = this.#files.get(video) as File;
    while (file.fills[0] && file.fills[0].readyAt <= now) file.fills.shift();
    return file;
  }

  /** Deletes at once what the policy has dropped, and begins to fill what it has added. */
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
    for (const video of shelf.changed) this.#refill(video, now);
    shelf.changed.clear();
  }

  #refill(video: Video, now: number): void {
    const file = this.#fileOf(video, now);
    const extents = subtract(video.kept, file.kept);
    if (extents.length > 0 || video.keptBytes < totalBytes(file.kept)) this.tally.manifestWrites++;
    file.kept = video.kept;
    if (extents.length === 0) return;
    const { fillLag, originDelay, originRate } = this.#conditions;
    const bytes = totalBytes(extents);
    const pieces = piecesIn(extents);
    const begins = Math.max(now + fillLag, file.fills.at(-1)?.readyAt ?? 0);
    const lasts = Math.ceil(pieces / FILLS_AT_ONCE) * originDelay + (bytes * 8) / originRate;
    file.fills.push({ extents, readyAt: begins + lasts });
    this.tally.fillBytes += bytes;
    this.tally.pieceWrites += pieces;
  }
}
