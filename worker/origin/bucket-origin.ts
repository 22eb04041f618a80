import { type ByteRange, contentRange, parseRanges, resolveRange } from '../common/byte-range.ts';
import type { Origin, OriginRequest } from './origin.ts';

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
function toR2Range(range: ByteRange): R2Range {
  if ('suffix' in range) return range;
  const length = (range.last ?? Number.POSITIVE_INFINITY) - range.first + 1;
  return Number.isSafeInteger(range.first + length) ? { offset: range.first, length } : { offset: range.first };
}

/** An R2 bucket binding, made to answer like a web server. */
export class BucketOrigin implements Origin {
  readonly id: string;
  readonly #bucket: R2Bucket;
  readonly #folder: string;

  constructor(id: string, bucket: R2Bucket, folder: string) {
    this.id = id;
    this.#bucket = bucket;
    this.#folder = folder;
  }

  async get({ path, headers, calls }: OriginRequest): Promise<Response> {
    const key = decoded(this.#folder + path.split('?')[0])?.slice(1);
    if (!key) return notFound();
    const [range] = parseRanges(headers.get('range'));
    let object: R2ObjectBody | null;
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
    return new Response(object.body, { status: extent ? 206 : 200, headers: reply });
  }
}
