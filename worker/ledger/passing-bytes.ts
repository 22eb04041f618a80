import { type Extent, type Extents, intersect, merge } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import type { Identity } from '../origin/description.ts';
import { isSameVersion } from '../store/blocks.ts';
import type { Offer } from './events.ts';

const MEMORY_BYTES = 24 * MiB;
/** Long enough for a fill to have its turn, and for a segment's audio to follow its video. */
const HELD_MS = 10_000;

interface Held extends Extent {
  readonly offer: Offer;
  readonly until: number;
}

/** Bytes that Workers have handed over on their way to viewers, held until a fill takes them. Losing them loses nothing. */
export class PassingBytes {
  #held: Held[] = [];

  /** False if there is no room. */
  add(offer: Offer): boolean {
    const now = Date.now();
    this.#held = this.#held.filter(({ until }) => until > now);
    const used = this.#held.reduce((sum, { start, end }) => sum + end - start, 0);
    if (used + offer.bytes.length > MEMORY_BYTES) return false;
    this.#held.push({ start: offer.start, end: offer.start + offer.bytes.length, offer, until: now + HELD_MS });
    return true;
  }

  /** What the origin said of a file with the bytes that are held of it. */
  describe(key: string): Pick<Offer, 'description' | 'checkedAt' | 'withToken'> | undefined {
    return this.#held.findLast(({ offer }) => offer.key === key)?.offer;
  }

  extents(key: string, file: Identity): Extents {
    return merge(this.#of(key, file));
  }

  /** Copies what is held of an extent to its place in `into`, and says which bytes those are. */
  copy(key: string, file: Identity, extent: Extent, into: Uint8Array): Extents {
    const copied = this.#of(key, file).flatMap((held) =>
      intersect([held], [extent]).map((part) => {
        into.set(held.offer.bytes.subarray(part.start - held.start, part.end - held.start), part.start - extent.start);
        return part;
      }),
    );
    return merge(copied);
  }

  /** Lets go of a file's bytes, but for those that a fill still `needs`. */
  release(key: string, needs: Extents): void {
    this.#held = this.#held.filter((held) => held.offer.key !== key || intersect(needs, [held]).length > 0);
  }

  clear(): void {
    this.#held = [];
  }

  #of(key: string, file: Identity): Held[] {
    return this.#held.filter(({ offer }) => offer.key === key && isSameVersion(file, offer.description));
  }
}
