import type { Extent } from '../../common/extent.ts';
import { MiB } from '../../common/units.ts';
import type { FileReader } from '../file-reader.ts';
import type { Format } from '../format.ts';
import { enforceLimit } from '../limits.ts';
import { Unindexable } from '../unindexable.ts';
import type { Box, BoxHeader } from './boxes.ts';
import { indexFragmented } from './fragmented.ts';
import { readMovie } from './movie.ts';
import { indexProgressive } from './progressive.ts';
import { headerAt, loadBox } from './top-level.ts';

/** Old QuickTime files have no `ftyp`. */
const FIRST_BOXES = ['ftyp', 'moov', 'mdat', 'free', 'skip', 'wide', 'pnot', 'styp'];

/** Players read the header of these and jump over the body. */
const SKIPPED_BOXES = ['mdat', 'free', 'skip'];

/** What follows `mdat`, if no more than this, is taken to be the `moov` and fetched with its header in one read. */
const LIKELY_MOOV_BYTES = 8 * MiB;

/** Boxes after the `moov` only complete the opening, which is not worth many round trips. */
const READS_FOR_TRAILING_BOXES = 6;

interface Outline {
  readonly moov: Box;
  /** The top-level boxes, up to the first fragment if there is one. */
  readonly headers: readonly BoxHeader[];
}

async function readOutline(file: FileReader): Promise<Outline> {
  const headers: BoxHeader[] = [];
  let moov: Box | undefined;
  for (let header = await headerAt(file, 0); header; ) {
    enforceLimit('boxes in one box', headers.push(header));
    if (header.type === 'moov') moov ??= await loadBox(file, header);
    if (header.type === 'moof' || (file.reads >= READS_FOR_TRAILING_BOXES && moov && !moov.find('mvex'))) break;
    const rest = file.size - header.end;
    const moovFollows = !moov && header.type === 'mdat' && rest <= LIKELY_MOOV_BYTES;
    header = await headerAt(file, header.end, moovFollows ? rest : undefined);
  }
  if (moov) return { moov, headers };
  const cutShort = headers.some(({ end }) => end > file.size);
  throw new Unindexable(cutShort ? 'The file is cut short before its moov box.' : 'The file has no moov box.');
}

function openingOf(headers: readonly BoxHeader[], size: number): Extent[] {
  return headers.map(({ type, start, bodyStart, end }) => ({
    start,
    end: SKIPPED_BOXES.includes(type) || end > size ? bodyStart : end,
  }));
}

/** ISO base media files: MP4, M4A, MOV and their kin, whole or in fragments. */
export const mp4: Format = {
  name: 'MP4',
  recognises: (firstBytes) => FIRST_BOXES.includes(String.fromCharCode(...firstBytes.subarray(4, 8))),
  async index(file) {
    const { moov, headers } = await readOutline(file);
    const fragmented = headers.some(({ type }) => type === 'moof');
    const movie = readMovie(moov, fragmented);
    const opening = openingOf(headers, file.size);
    return fragmented ? indexFragmented(file, movie, headers, opening) : indexProgressive(movie, opening, file.size);
  },
};
