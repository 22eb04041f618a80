import { type Extents, totalBytes } from '../common/extent.ts';
import type { Layout } from '../layout/layout.ts';
import type { OriginSpeed, PolicyStore, Video } from './policy.ts';
import { Ranking } from './ranking.ts';

type Entry = { -readonly [Key in keyof Video]: Video[Key] };

/** A store in memory, for the simulator. */
export class MemoryPolicyStore implements PolicyStore {
  budget: number;
  origin: OriginSpeed;
  used = 0;
  shared: unknown;
  /** The calls that would each write a row in the Ledger. */
  writes = 0;
  /** Every video whose bytes a policy has set, until the host clears it. */
  readonly changed = new Set<Video>();
  readonly #videos = new Map<string, Entry>();
  readonly #queues: Ranking<Video>[] = [];

  constructor(budget: number, origin: OriginSpeed) {
    this.budget = budget;
    this.origin = origin;
  }

  add(id: string, layout: Layout): Video {
    const video: Entry = { id, layout, kept: [], keptBytes: 0, state: undefined };
    this.#videos.set(id, video);
    return video;
  }

  get(id: string): Video | undefined {
    return this.#videos.get(id);
  }

  saveShared(shared: unknown): void {
    this.shared = shared;
    this.writes++;
  }

  keep(video: Entry, extents: Extents): void {
    const bytes = totalBytes(extents);
    this.used += bytes - video.keptBytes;
    video.kept = extents;
    video.keptBytes = bytes;
    this.changed.add(video);
    this.writes++;
  }

  save(video: Entry, state: unknown): void {
    video.state = state;
    this.writes++;
  }

  rank(video: Video, queue: number, priority: number | undefined): void {
    this.#queues[queue] ??= new Ranking();
    if (priority === undefined) this.#queues[queue].delete(video);
    else this.#queues[queue].set(video, priority);
    this.writes++;
  }

  lowest(queue: number): { video: Video; priority: number } | undefined {
    const lowest = this.#queues[queue]?.lowest;
    return lowest && { video: lowest.item, priority: lowest.priority };
  }
}
