import { contentRange, parseRanges, resolveRange } from '../common/byte-range.ts';
import type { Origin, OriginRequest } from './origin.ts';

function decoded(path: string): string | undefined {
  try {
    return decodeURIComponent(path);
  } catch {
    return undefined;
  }
}

const notFound = () => new Response('Not found\n', { status: 404 });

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
    // R2 throws on a range past the end, and its errors are told apart only by their text: so learn the size first.
    calls.spend();
    const known = await this.#bucket.head(key);
    if (!known) return notFound();
    const [range] = parseRanges(headers.get('range'));
    const extent = range && resolveRange(range, known.size);
    if (range && !extent) return new Response(null, { status: 416 });

    calls.spend();
    const object = await this.#bucket.get(key, {
      onlyIf: { etagMatches: known.etag },
      ...(extent && { range: { offset: extent.start, length: extent.end - extent.start } }),
    });
    if (!object || !('body' in object)) return new Response('The object was just replaced\n', { status: 503 });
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
