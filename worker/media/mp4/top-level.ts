import type { FileReader } from '../file-reader.ts';
import { enforceLimit } from '../limits.ts';
import { Box, type BoxHeader, MAX_HEADER_BYTES, readHeader } from './boxes.ts';

/** The header of the top-level box at `start`; undefined at the end of the file, or where no box begins. */
export async function headerAt(file: FileReader, start: number, ahead?: number): Promise<BoxHeader | undefined> {
  if (start + 8 > file.size) return undefined;
  const header = readHeader(await file.peek(start, MAX_HEADER_BYTES, ahead), start, file.size);
  return header.end >= header.bodyStart && /^[ -~]{4}$/.test(header.type) ? header : undefined;
}

export async function loadBox(file: FileReader, { type, bodyStart, end }: BoxHeader): Promise<Box> {
  enforceLimit(type === 'moov' ? 'bytes of moov' : 'bytes of seek index', end - bodyStart);
  return new Box(type, await file.read(bodyStart, end));
}
