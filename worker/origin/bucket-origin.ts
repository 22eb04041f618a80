import { type ByteRange, contentRange, parseRanges, resolveRange } from '../common/byte-range.ts';
import type { Origin, OriginRequest } from './origin.ts';

interface StoredObject {
  readonly size: number;
  readonly httpEtag: string;
  readonly uploaded: Date;
  readonly body: ReadableStream;
  writeHttpMetadata(headers: Headers): void;
}

type StoredRange = { offset: number; length?: number } | { suffix: number };

/** What is used of an R2 binding. It is spelt out because `doctor` imports this folder into Node. */
interface Bucket {
  get(key: string, options?: { range: StoredRange }): Promise<StoredObject | null>;
  head(key: string): Promise<{ readonly size: number } | null>;
}

function decoded(path: string): string | undefined {
  try {
    return decodeURIComponent(path);
  } catch {
    return undefined;
  }
}

const notFound = () => new Response('Not found\n', { status: 404 });
const pastTheEnd = () => new Response(null, { status: 416 });

/** R2 trims a range that runs over the end, as a web server does. */
function toR2Range(range: ByteRange): StoredRange {
  if ('suffix' in range) return range;
  const length = (range.last ?? Number.POSITIVE_INFINITY) - range.first + 1;
  return Number.isSafeInteger(range.first + length) ? { offset: range.first, length } : { offset: range.first };
}

/** A body as `fetch` would give it, which undoes the codings `gzip` and `br` and leaves their label. */
function asFetched(body: ReadableStream, headers: Headers): ReadableStream {
  const coding = headers.get('content-encoding');
  // There is no Brotli stream to be had, and in capitals the label is passed on with the bytes.
  if (coding === 'br') headers.set('content-encoding', 'BR');
  return coding === 'gzip' ? body.pipeThrough(new DecompressionStream('gzip')) : body;
}

/** An R2 bucket binding, made to answer like a web server. */
export class BucketOrigin implements Origin {
  readonly id: string;
  readonly #bucket: Bucket;
  readonly #folder: string;

  constructor(id: string, bucket: Bucket, folder: string) {
    this.id = id;
    this.#bucket = bucket;
    this.#folder = folder;
  }

  async get({ path, headers, calls }: OriginRequest): Promise<Response> {
    const key = decoded(this.#folder + path.split('?')[0])?.slice(1);
    if (!key) return notFound();
    const [range] = parseRanges(headers.get('range'));
    let object: StoredObject | null;
    try {
      calls.spend();
      object = await this.#bucket.get(key, range && { range: toR2Range(range) });
    } catch (error) {
      // R2 throws on a range past the end, and its errors are told apart only by their text: so ask for the size.
      if (!range) throw error;
      calls.spend();
      const known = await this.#bucket.head(key);
      if (known && resolveRange(range, known.size)) throw error;
      return known ? pastTheEnd() : notFound();
    }
    if (!object) return notFound();
    const extent = range && resolveRange(range, object.size);
    if (range && !extent) {
      await object.body.cancel();
      return pastTheEnd();
    }
    const reply = new Headers({
      etag: object.httpEtag,
      'last-modified': object.uploaded.toUTCString(),
      'content-length': String(extent ? extent.end - extent.start : object.size),
    });
    object.writeHttpMetadata(reply);
    if (extent) reply.set('content-range', contentRange(extent, object.size));
    return new Response(extent ? object.body : asFetched(object.body, reply), {
      status: extent ? 206 : 200,
      headers: reply,
    });
  }
}
