import { type Extent, type Extents, merge } from '../common/extent.ts';
import type { Pack } from '../store/manifest.ts';

/** A run of one file's bytes. */
export interface FileRun extends Extent {
  readonly version: string;
}

/** What a pack holds, end to end. */
export interface PackContents {
  readonly prefixes: boolean;
  /** Where in the video it begins, from 0 to 1. */
  readonly place: number;
  readonly pieces: readonly FileRun[];
}

export interface StoredPack extends Pack, PackContents {}

export interface HeldPiece extends Extent {
  readonly pack: StoredPack;
  readonly at: number;
}

/** The packs of one video that are in R2, and where each file's pieces lie in them. */
export class Holdings {
  readonly packs: readonly StoredPack[];
  readonly #pieces = new Map<string, HeldPiece[]>();

  constructor(packs: readonly StoredPack[]) {
    this.packs = packs;
    for (const pack of packs) {
      let at = 0;
      for (const { version, start, end } of pack.pieces) {
        if (!this.#pieces.has(version)) this.#pieces.set(version, []);
        this.#pieces.get(version)?.push({ start, end, pack, at });
        at += end - start;
      }
    }
    for (const pieces of this.#pieces.values()) pieces.sort((a, b) => a.start - b.start);
  }

  /** In order. */
  pieces(version: string): readonly HeldPiece[] {
    return this.#pieces.get(version) ?? [];
  }

  stored(version: string): Extents {
    return merge(this.pieces(version));
  }
}
