import { FileReader } from './file-reader.ts';
import type { Format } from './format.ts';
import { matroska } from './matroska/matroska.ts';
import type { ByteSource, Indexing } from './media-index.ts';
import { mp4 } from './mp4/mp4.ts';
import { Unindexable } from './unindexable.ts';

const FORMATS: readonly Format[] = [mp4, matroska];

const SIGNATURE_BYTES = 16;

/**
 * Finds a file's keyframes from a few ranged reads. A file that is malformed, over a limit or of no known format gives
 * the reason instead; only a failure of `source.read` is thrown.
 */
export async function indexFile(source: ByteSource): Promise<Indexing> {
  const file = new FileReader(source);
  try {
    const firstBytes = await file.peek(0, SIGNATURE_BYTES);
    const format = FORMATS.find((candidate) => candidate.recognises(firstBytes));
    if (!format) return { unindexed: `The file is not ${FORMATS.map(({ name }) => name).join(' or ')}.` };
    return { index: await format.index(file) };
  } catch (error) {
    if (error instanceof Unindexable) return { unindexed: error.message };
    throw error;
  }
}
