import { Edge } from './edge.ts';
import type { Ledger } from './ledger.ts';
import { LocalVideo } from './local-video.ts';
import { NearCache } from './near-cache.ts';
import { type Listener, Reporter } from './reporter.ts';
import type { StoredVideo } from './stored-video.ts';
import type { World } from './world.ts';

const ISOLATES = 2;

/** One data centre: its Cache API, and isolates that take its requests in turn. */
export class Location implements Listener {
  /** When a Ledger last said that it had dropped nothing, which keeps old manifests usable. */
  heardAt = Number.NEGATIVE_INFINITY;
  readonly #world: World;
  readonly #ledger: Ledger;
  readonly #cache: NearCache;
  readonly #reporters: Reporter[];
  readonly #edges = new Map<StoredVideo, Edge>();
  #requests = 0;

  constructor(world: World, ledger: Ledger, cacheBytes: number) {
    this.#world = world;
    this.#ledger = ledger;
    this.#cache = new NearCache(cacheBytes);
    this.#reporters = Array.from({ length: ISOLATES }, () => new Reporter(world, ledger, this));
  }

  edgeFor(video: string): Edge {
    const stored = this.#ledger.open(video);
    let edge = this.#edges.get(stored);
    if (!edge) {
      const nextReporter = () => this.#reporters[this.#requests++ % ISOLATES] as Reporter;
      edge = new Edge(this.#world, this.#ledger, new LocalVideo(this.#world, this, this.#cache, stored), nextReporter);
      this.#edges.set(stored, edge);
    }
    return edge;
  }
}
