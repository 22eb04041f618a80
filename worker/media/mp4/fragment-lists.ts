import type { Extent } from '../../common/extent.ts';
import type { FileReader } from '../file-reader.ts';
import { enforceLimit } from '../limits.ts';
import { Box, type BoxHeader } from './boxes.ts';
import type { Track } from './movie.ts';
import { parseSidx, type SidxReference } from './sidx.ts';
import { headerAt, loadBox } from './top-level.ts';

/** The bytes from a fragment that begins with a keyframe up to the next such, and its time as the index gives it. */
export interface Fragment extends Extent {
  readonly time: number;
}

/** What a file's own index says. */
export interface FragmentLists {
  /** In file order, by track id. */
  readonly byTrack: ReadonlyMap<number, readonly Fragment[]>;
  /** Where the index lies, as far as that is apart from the media. */
  readonly opening: readonly Extent[];
}

const MFRO_BYTES = 16;

/** Gathers `sidx` boxes, wherever they lie, until they describe the whole of a track. */
export class SidxWalk {
  readonly #file: FileReader;
  readonly #byTrack = new Map<number, SidxReference[]>();
  #entries = 0;

  constructor(file: FileReader) {
    this.#file = file;
  }

  /** Where the media described so far ends. */
  get reach(): number {
    return Math.max(0, ...[...this.#byTrack.values()].map((list) => list.at(-1)?.end ?? 0));
  }

  async add(header: BoxHeader): Promise<void> {
    const { trackId, references } = parseSidx(await loadBox(this.#file, header), header.end);
    this.#entries += references.length + 1;
    enforceLimit('seek index entries', this.#entries);
    const list = this.#byTrack.get(trackId) ?? [];
    enforceLimit('tracks', this.#byTrack.set(trackId, list).size);
    for (const reference of references) {
      // What a nested entry points to is met by walking on from the last entry before it.
      if (reference.nested) break;
      if (reference.start >= (list.at(-1)?.end ?? 0)) list.push(reference);
    }
  }

  /** Reads on from `offset`, a round trip for each `sidx`. False on meeting media that none describes. */
  async follow(offset: number): Promise<boolean> {
    let boxes = 0;
    for (let header = await headerAt(this.#file, offset); header; ) {
      enforceLimit('boxes in one box', ++boxes);
      if (header.type === 'sidx') await this.add(header);
      if (header.type === 'moof' && this.reach <= header.start) return false;
      header = await headerAt(this.#file, header.type === 'moof' ? this.reach : header.end);
    }
    return true;
  }

  lists(): FragmentLists {
    return { byTrack: new Map([...this.#byTrack].map(([id, list]) => [id, fromKeyframes(list)])), opening: [] };
  }
}

function fromKeyframes(references: readonly SidxReference[]): Fragment[] {
  const marked = references.some(({ startsWithKeyframe }) => startsWithKeyframe);
  const fragments: Fragment[] = [];
  for (const { time, start, end, startsWithKeyframe } of references) {
    const last = fragments.at(-1);
    if (startsWithKeyframe || !marked || !last) fragments.push({ time, start, end });
    else fragments[fragments.length - 1] = { ...last, end };
  }
  return fragments;
}

/** Reads the `mfra` box, whose size is the last field in a file that has one. */
export async function readMfra(file: FileReader, tracks: readonly Track[]): Promise<FragmentLists | undefined> {
  const mfro = new Box('mfro', await file.tail(MFRO_BYTES));
  if (mfro.fourCC(4) !== 'mfro' || mfro.uint(12) > file.size) return undefined;
  const start = file.size - mfro.uint(12);
  enforceLimit('bytes of seek index', file.size - start);
  const header = await headerAt(file, start, file.size - start);
  if (header?.type !== 'mfra') return undefined;

  const tfras = (await loadBox(file, header)).all('tfra');
  enforceLimit(
    'seek index entries',
    tfras.reduce((total, tfra) => total + tfra.uint(12), 0),
  );
  const byTrack = new Map<number, Fragment[]>();
  for (const { id, timescale } of tracks) {
    const tfra = tfras.find((candidate) => candidate.uint(4) === id);
    if (tfra && tfra.uint(12) > 0) byTrack.set(id, readTfra(tfra, timescale, start));
  }
  return { byTrack, opening: [{ start, end: file.size }] };
}

/** Keeps each fragment's first entry, as a `sidx` would. */
function readTfra(tfra: Box, timescale: number, mediaEnd: number): Fragment[] {
  const word = tfra.wordBytes;
  const widths = tfra.uint(8);
  const entryBytes = 2 * word + ((widths >> 4) & 3) + ((widths >> 2) & 3) + (widths & 3) + 3;
  const entries = Array.from({ length: tfra.entryCount(12, entryBytes) }, (_, entry) => ({
    time: tfra.uint(16 + entry * entryBytes, word) / timescale,
    start: tfra.uint(16 + entry * entryBytes + word, word),
  })).filter(({ start }, at, all) => start !== all[at - 1]?.start);
  return entries.map(({ time, start }, at) => ({ time, start, end: entries[at + 1]?.start ?? mediaEnd }));
}
