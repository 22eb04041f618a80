import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { formatBytes } from '../../../worker/common/units.ts';
import { CliError } from '../../options.ts';
import { counted, LIMITS } from './limits.ts';
import { lineError } from './problem.ts';

/** A file's path (a pipe will do), or bytes that came from elsewhere. */
export type Input = string | { readonly name: string; readonly bytes: Uint8Array };

export const nameOf = (input: Input) => (typeof input === 'string' ? input : input.name);

type Chunks = AsyncIterable<Uint8Array>;

const SIGNATURE_BYTES = 8;
/** A small file may pack as well as it likes. */
const GZIP_ALLOWANCE = 1e6;

const NOT_TEXT: [signature: RegExp, cause: string][] = [
  [/^504b0304/, 'it is a spreadsheet or a zip archive. Save the sheet as CSV, or unpack it'],
  [/^d0cf11e0/, 'it is an Excel workbook. Save the sheet as CSV'],
  [/^50415231/, 'it is a Parquet file. Export it as text'],
  [/^(28b52ffd|fd377a58|425a683.3141)/, 'it is packed with zstd, xz or bzip2. Unpack it, or use gzip'],
  [/^(fffe0000|0000feff)/, 'it is in UTF-32. Save it as UTF-8'],
];

/** A byte-order mark, or the zero bytes of UTF-16 that has none. */
const MARKED_ENCODINGS: [signature: RegExp, encoding: string][] = [
  [/^efbbbf/, 'utf-8'],
  [/^(fffe|..00..00)/, 'utf-16le'],
  [/^(feff|00..00..)/, 'utf-16be'],
];

const SYSTEM_CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
  Z_BUF_ERROR: 'the gzip file is cut short',
  Z_DATA_ERROR: 'the gzip file is damaged',
};

/** The first bytes in hex, and all the chunks again. */
async function peek(chunks: Chunks): Promise<[signature: string, all: Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]();
  let firstBytes = Buffer.alloc(0);
  while (firstBytes.length < SIGNATURE_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    firstBytes = Buffer.concat([firstBytes, next.value]);
  }
  async function* all() {
    yield firstBytes;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [firstBytes.toString('hex', 0, SIGNATURE_BYTES), all()];
}

async function* gunzipped(chunks: Chunks): Chunks {
  // A failure of either stream surfaces in the loop.
  const gunzip = pipeline(Readable.from(chunks), createGunzip({ chunkSize: 65_536 }), () => {});
  let unpacked = 0;
  for await (const chunk of gunzip as Chunks) {
    unpacked += chunk.length;
    if (unpacked > GZIP_ALLOWANCE + gunzip.bytesWritten * LIMITS.gzipRatio) {
      throw new Error(`it unpacks to over ${LIMITS.gzipRatio} times its size, the limit`);
    }
    yield chunk;
  }
}

async function* textOf(input: Input, encoding = 'utf-8'): AsyncGenerator<string> {
  let source: Readable | undefined;
  try {
    if (typeof input === 'string' && (await stat(input)).size > LIMITS.fileBytes) {
      throw new Error(`it is over the limit of ${formatBytes(LIMITS.fileBytes)}`);
    }
    source = typeof input === 'string' ? createReadStream(input) : Readable.from([input.bytes]);
    let [signature, chunks] = await peek(source);
    if (signature.startsWith('1f8b')) [signature, chunks] = await peek(gunzipped(chunks));
    const refusal = NOT_TEXT.find(([pattern]) => pattern.test(signature));
    if (refusal) throw new Error(refusal[1]);
    const decoder = new TextDecoder(MARKED_ENCODINGS.find(([pattern]) => pattern.test(signature))?.[1] ?? encoding);
    for await (const chunk of chunks) yield decoder.decode(chunk, { stream: true });
    yield decoder.decode();
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new CliError(`Cannot read ${nameOf(input)}: ${SYSTEM_CAUSES[code] ?? message}.`);
  } finally {
    source?.destroy();
  }
}

/**
 * A file's lines in batches, unpacked and decoded, whatever ends them. Bytes that the encoding lacks become U+FFFD,
 * which matters only if a reader needs that text.
 */
export async function* linesOf(input: Input, encoding?: string): AsyncGenerator<string[]> {
  let count = 0;
  let unfinished = '';
  for await (const text of textOf(input, encoding)) {
    // A carriage return that ends a chunk waits for the line feed that may follow it.
    const lines = (unfinished + text).split(/\r?\r?\n|\r(?!\r?$)/);
    const tooLong = lines.findIndex(({ length }) => length > LIMITS.lineLength);
    if (tooLong >= 0) {
      throw lineError(
        nameOf(input),
        count + tooLong + 1,
        `it is over the limit of ${counted(LIMITS.lineLength)} characters.`,
      );
    }
    unfinished = lines.pop() as string;
    count += lines.length;
    if (count > LIMITS.lines)
      throw new CliError(`${nameOf(input)} is over the limit of ${counted(LIMITS.lines)} lines.`);
    yield lines;
  }
  // DOS programs end a file with Ctrl-Z.
  yield [unfinished.replace('\x1a', '').trimEnd()];
}
