import { Lru } from '../common/lru.ts';
import { MiB } from '../common/units.ts';
import { Layout, type SegmentSize } from '../layout/layout.ts';
import type { IndexRecord } from './manifest.ts';

const MEMORY_BYTES = 6 * MiB;

export interface Indexed {
  readonly layout: Layout;
  readonly unindexed: string | undefined;
}

/** Laid-out indexes by version, within a bound on memory. */
export class LayoutMemory {
  readonly #segmentSize: SegmentSize;
  readonly #held: Lru<string, Indexed>;

  constructor(segmentSize: SegmentSize, bytes = MEMORY_BYTES) {
    this.#segmentSize = segmentSize;
    this.#held = new Lru(bytes);
  }

  get(version: string): Indexed | undefined {
    return this.#held.get(version);
  }

  remember(version: string, { index, unindexed }: IndexRecord): Indexed {
    const indexed = { layout: new Layout(index, this.#segmentSize), unindexed };
    this.#held.set(version, indexed, 1000 + index.times.length * 16 * (1 + index.lanes.length));
    return indexed;
  }
}
