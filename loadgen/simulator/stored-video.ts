import {
  type Extent,
  type Extents,
  firstEndingAfter,
  intersect,
  merge,
  subtract,
  union,
} from '../../worker/common/extent.ts';
import type { StoredPack } from '../../worker/ledger/holdings.ts';
import type { Video } from '../../worker/policy/policy.ts';
import { PREFETCH } from './worker-constants.ts';

/** A simulated video is one file, which never changes. */
export const VERSION = '';

export interface Piece extends Extent {
  readonly pack: StoredPack;
}

/** One video as the Ledger has it: what the policy wants, and the packs that are in R2 so far. */
export class StoredVideo {
  readonly video: Video;
  /** Every byte of the packs. */
  kept: Extents = [];
  packs: readonly StoredPack[] = [];
  /** Those that locations bring near, from the front of the video on. */
  prefixPacks: readonly StoredPack[] = [];
  /** Bytes that viewers have brought, held until a fill takes them. */
  atHand: Extents = [];
  isFilling = false;
  /** When the next write of its manifest to KV is due. */
  publishAt = Number.NEGATIVE_INFINITY;
  /** In file order. */
  #pieces: Piece[] = [];
  #prefixes: Extents | undefined = [];

  constructor(video: Video) {
    this.video = video;
  }

  /** Every byte of {@link prefixPacks}. */
  get prefixes(): Extents {
    this.#prefixes ??= bytesIn(this.prefixPacks);
    return this.#prefixes;
  }

  replace(old: ReadonlySet<StoredPack>, made: readonly StoredPack[]): void {
    if (old.size > 0) {
      this.packs = this.packs.filter((pack) => !old.has(pack));
      this.#pieces = this.#pieces.filter(({ pack }) => !old.has(pack));
      this.kept = subtract(this.kept, bytesIn([...old]));
    }
    this.packs = [...this.packs, ...made];
    this.kept = union(this.kept, bytesIn(made));
    for (const pack of made) {
      for (const { start, end } of pack.pieces) {
        this.#pieces.splice(firstEndingAfter(this.#pieces, start), 0, { start, end, pack });
      }
    }
    if (![...old, ...made].some(({ prefixes }) => prefixes)) return;
    const inOrder = this.packs.filter(({ prefixes }) => prefixes).sort((a, b) => a.place - b.place);
    this.prefixPacks = inOrder.slice(0, PREFETCH.mostPacks);
    this.#prefixes = undefined;
  }

  piecesIn({ start, end }: Extent): Piece[] {
    const first = firstEndingAfter(this.#pieces, start);
    let last = first;
    while ((this.#pieces[last]?.start ?? end) < end) last++;
    return this.#pieces.slice(first, last);
  }

  wantedOf({ pieces }: StoredPack): Extents {
    return intersect(this.video.kept, pieces);
  }
}

export const bytesIn = (packs: readonly StoredPack[]): Extents =>
  merge(packs.flatMap(({ pieces }) => pieces.map(({ start, end }) => ({ start, end }))));
