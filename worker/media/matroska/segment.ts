import type { Extent } from '../../common/extent.ts';
import type { FileReader } from '../file-reader.ts';
import { enforceLimit } from '../limits.ts';
import { Unindexable } from '../unindexable.ts';
import { Element, type ElementHeader, MAX_HEADER_BYTES, readHeader } from './ebml.ts';

export const ID = {
  segment: 0x18538067,
  seekHead: 0x114d9b74,
  seek: 0x4dbb,
  seekId: 0x53ab,
  seekPosition: 0x53ac,
  info: 0x1549a966,
  timestampScale: 0x2ad7b1,
  duration: 0x4489,
  tracks: 0x1654ae6b,
  trackEntry: 0xae,
  trackNumber: 0xd7,
  trackType: 0x83,
  codecDelay: 0x56aa,
  seekPreRoll: 0x56bb,
  cluster: 0x1f43b675,
  cues: 0x1c53bb6b,
  cuePoint: 0xbb,
  cueTime: 0xb3,
  cueTrackPositions: 0xb7,
  cueTrack: 0xf7,
  cueClusterPosition: 0xf1,
  cueRelativePosition: 0xf0,
};

/** Where the parts of a file lie, as found before its first cluster and through its SeekHead. */
export interface Segment {
  /** Positions in SeekHead and Cues count from here. */
  readonly base: number;
  readonly clusters: Extent;
  /** Every top-level element but the clusters. */
  readonly headers: readonly ElementHeader[];
}

async function headerAt(file: FileReader, start: number, ahead?: number): Promise<ElementHeader> {
  return readHeader(await file.peek(start, MAX_HEADER_BYTES, ahead), 0, start);
}

export async function loadElement(file: FileReader, { bodyStart, end }: ElementHeader): Promise<Element> {
  if (end <= file.size) enforceLimit('bytes of seek index', end - bodyStart);
  return new Element(await file.read(bodyStart, end));
}

export async function readSegment(file: FileReader): Promise<Segment> {
  const headers: ElementHeader[] = [];
  let segment: ElementHeader | undefined;
  let next = await headerAt(file, 0);
  while (next.id !== ID.cluster) {
    if (next.id === ID.segment) segment ??= next;
    else enforceLimit('boxes in one box', headers.push(next));
    const at = next === segment ? next.bodyStart : next.end;
    if (at >= file.size) throw new Unindexable('The file has no clusters.');
    if (next.id === ID.segment && next !== segment) throw new Unindexable('The file has more than one Segment.');
    next = await headerAt(file, at);
  }
  if (!segment) throw new Unindexable('The file has no Segment.');

  // The list grows while it is walked, since one SeekHead may point to another.
  for (const header of headers) {
    if (header.id !== ID.seekHead) continue;
    for (const start of await positionsIn(file, header, segment.bodyStart)) {
      if (headers.some((known) => known.start === start)) continue;
      enforceLimit('boxes in one box', headers.push(await headerAt(file, start)));
    }
  }
  const after = headers.map(({ start }) => start).filter((start) => start > next.start);
  const clusters = { start: next.start, end: Math.min(file.size, segment.end, ...after) };
  return { base: segment.bodyStart, clusters, headers };
}

/** Ascending, so that one read serves the elements that lie together at the end of the file. */
async function positionsIn(file: FileReader, seekHead: ElementHeader, base: number): Promise<number[]> {
  const positions: number[] = [];
  for (const seek of (await loadElement(file, seekHead)).all(ID.seek)) {
    const position = seek.uint(ID.seekPosition);
    if (position !== undefined && seek.uint(ID.seekId) !== ID.cluster) {
      enforceLimit('boxes in one box', positions.push(base + position));
    }
  }
  return positions.sort((a, b) => a - b);
}
