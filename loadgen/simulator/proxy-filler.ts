import { intersect, subtract, totalBytes, union } from '../../worker/common/extent.ts';
import type { StoredVideo } from './stored-video.ts';
import type { World } from './world.ts';

/** A single server's disk: it drops bytes at once, and reads all that a video lacks side by side. */
export class ProxyFiller {
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  follow(stored: StoredVideo): void {
    const dropped = subtract(stored.kept, stored.video.kept);
    if (dropped.length > 0) stored.kept = subtract(stored.kept, dropped);
    if (!stored.isFilling) this.#fill(stored);
  }

  #fill(stored: StoredVideo): void {
    const { agenda, conditions, tally } = this.#world;
    const missing = subtract(stored.video.kept, stored.kept);
    const reads = subtract(missing, stored.atHand);
    stored.atHand = [];
    stored.isFilling = missing.length > 0;
    if (!stored.isFilling) return;
    tally.fillBytes += totalBytes(reads);
    const longest = reads.reduce((most, { start, end }) => Math.max(most, end - start), 0);
    agenda.after(conditions.fillLag + conditions.originDelay + (longest * 8) / conditions.originRate, () => {
      stored.kept = union(stored.kept, intersect(stored.video.kept, missing));
      this.#fill(stored);
    });
  }
}
