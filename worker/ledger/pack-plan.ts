import { type Extent, type Extents, intersect, merge, subtract, totalBytes } from '../common/extent.ts';
import { KiB } from '../common/units.ts';
import type { Layout } from '../layout/layout.ts';
import { MAX_PACK_BYTES } from '../store/manifest.ts';
import type { FileRun, PackContents, StoredPack } from './holdings.ts';

/** Each piece may cost its fill a call. */
const MAX_PIECES = 32;
/** A run is not split to put less than this in a pack. */
const LEAST_SPLIT_BYTES = 256 * KiB;
/** A kept run up to this share of a base segment is a prefix as a whole. */
const SHORT_RUN_SHARE = 0.45;
/** This many small packs of prefixes are worth joining, since every location has to fetch each. */
const SMALL_PACKS = { count: 4, bytes: MAX_PACK_BYTES / 2, joinedAtOnce: 24 };

export interface PlannedRun extends FileRun {
  readonly prefixes: boolean;
  /** Where in the video it lies, from 0 to 1. */
  readonly place: number;
}

/**
 * Of a video's kept bytes, those that starts and seeks wait for: the opening, every short run, and `seconds` from the
 * start of each longer run and of each base segment in it. A policy only chooses bytes, so this serves them all.
 */
export function prefixesIn(layout: Layout, kept: Extents, seconds: number): Extents {
  const short = Math.max(2 * (seconds * layout.byteRate + 64 * KiB), SHORT_RUN_SHARE * layout.segmentBytes);
  const isIndexed = layout.index.format !== 'bytes';
  const spans = kept.flatMap((run) => {
    if (run.end - run.start <= short) return run;
    const from = layout.timeAt(run.start);
    const times = [from];
    const last = isIndexed ? layout.segmentAt(layout.timeAt(run.end - 1)) : 0;
    for (let segment = layout.segmentAt(from) + 1; segment <= last; segment++) times.push(layout.segmentTime(segment));
    return times.flatMap((time) => layout.span(time, seconds));
  });
  return intersect(kept, merge([...layout.opening(), ...spans]));
}

/** Splits a file's missing bytes into prefixes and the rest. */
export function runsOf(version: string, missing: Extents, prefixes: Extents, placeOf: (run: Extent) => number) {
  const planned = (isPrefix: boolean) => (run: Extent) => ({
    ...run,
    version,
    prefixes: isPrefix,
    place: placeOf(run),
  });
  return [...intersect(missing, prefixes).map(planned(true)), ...subtract(missing, prefixes).map(planned(false))];
}

/** The first `most` packs to fill, within `room` bytes. Prefixes come first, and share no pack with the rest. */
export function planPacks(runs: readonly PlannedRun[], room: number, most: number): PackContents[] {
  const packs: { prefixes: boolean; place: number; pieces: FileRun[] }[] = [];
  const ordered = runs.toSorted((a, b) => +b.prefixes - +a.prefixes || a.place - b.place || a.start - b.start);
  for (const { version, prefixes, place, start: first, end } of ordered) {
    for (let start = first; start < end; ) {
      const pack = packs.at(-1);
      let space =
        pack?.prefixes === prefixes && pack.pieces.length < MAX_PIECES ? MAX_PACK_BYTES - totalBytes(pack.pieces) : 0;
      const maySplit = !prefixes && space >= LEAST_SPLIT_BYTES;
      const needsNew = !pack || (end - start > space && !maySplit);
      if (needsNew) space = MAX_PACK_BYTES;
      const bytes = Math.min(end - start, space);
      if (bytes > room || (needsNew && packs.length === most)) return packs;
      if (needsNew) packs.push({ prefixes, place, pieces: [] });
      packs.at(-1)?.pieces.push({ version, start, end: start + bytes });
      start += bytes;
      room -= bytes;
    }
  }
  return packs;
}

/** Small packs of prefixes that should become one, if there are enough of them. */
export function toJoin(packs: readonly StoredPack[]): StoredPack[] {
  const small = packs.filter(
    ({ prefixes, bytes, pieces }) => prefixes && bytes < SMALL_PACKS.bytes && pieces.length < MAX_PIECES,
  );
  const inOrder = small.sort((a, b) => a.place - b.place);
  for (let first = 0; first + SMALL_PACKS.count <= inOrder.length; first++) {
    let bytes = 0;
    const fitting = inOrder.slice(first, first + SMALL_PACKS.joinedAtOnce).filter((pack) => {
      bytes += pack.bytes;
      return bytes <= MAX_PACK_BYTES;
    });
    if (fitting.length >= SMALL_PACKS.count) return fitting;
  }
  return [];
}
