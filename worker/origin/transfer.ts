import type { ByteRange } from '../common/byte-range.ts';
import { type Chunks, streamChunks } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import { OriginError } from './origin.ts';
import type { Exchange, OriginTask } from './pool.ts';

/** Where a range is ignored, skipping this much is quicker than asking again. */
const SKIP_AT_ONCE = 4 * MiB;
const MAX_SKIP = 256 * MiB;

/** Which bytes of the file a reply's body holds. */
export interface Offer extends Extent {
  /** Undefined if the reply does not say. For a whole body, `end` is then infinite. */
  readonly size: number | undefined;
}

export function isEncoded(headers: Headers): boolean {
  return !/^(identity)?$/i.test(headers.get('content-encoding') ?? '');
}

/** The runtime decodes these as the body is read. */
export function isDecoded(headers: Headers): boolean {
  return /^(gzip|br)$/.test(headers.get('content-encoding') ?? '');
}

/** Asks for a range. Part of a compressed body is of no use, so an origin that sends one is asked for the whole. */
export async function askForBytes(task: OriginTask, origin: string, range: ByteRange): Promise<Exchange> {
  const exchange = await task.pool.ask(task, origin, range);
  if (exchange.response.status !== 206 || !isEncoded(exchange.response.headers)) return exchange;
  exchange.close();
  return task.pool.ask(task, origin, undefined);
}

/** Checks a 200 or 206 reply's range, length and encoding against each other. */
export function offerOf({ status, headers }: Response): Offer {
  const declared = headers.get('content-length');
  const length = declared !== null && /^\d+$/.test(declared) ? Number(declared) : undefined;
  if (isEncoded(headers)) {
    if (status === 200 && isDecoded(headers)) return { start: 0, end: Number.POSITIVE_INFINITY, size: undefined };
    throw new OriginError('origin-encoded', 'The origin compressed a range although it was asked not to.');
  }
  const range = headers.get('content-range');
  // Some servers send a true range under status 200.
  if (status === 200 && range === null) return { start: 0, end: length ?? Number.POSITIVE_INFINITY, size: length };

  const [, first, last, total] = /^bytes[ =]\s*(\d+)-(\d+)\/(\d+|\*)$/i.exec(range ?? '') ?? [];
  const offer = { start: Number(first), end: Number(last) + 1, size: total === '*' ? undefined : Number(total) };
  const bound = offer.size ?? offer.end;
  const consistent = offer.start < offer.end && offer.end <= bound && Number.isSafeInteger(bound);
  if (consistent && (length === undefined || length === offer.end - offer.start)) return offer;
  throw new OriginError('origin-bad-range', `The origin's Content-Range (${range}) does not fit its reply.`);
}

/** The wanted bytes out of one reply, which may begin before them and may end short of them. */
export class Transfer implements Chunks {
  readonly origin: string;
  /** Where the reply should end; ending before it is a cut. */
  readonly end: number;
  readonly #exchange: Exchange;
  readonly #body: Chunks | undefined;
  #skip: number;
  #unread: number;

  /** Throws if the reply is of no use. `lastTry` allows a long skip, as there will be no better reply. */
  constructor(exchange: Exchange, offer: Offer, wanted: Extent, idleMs: number, lastTry: boolean) {
    this.#skip = wanted.start - offer.start;
    if (this.#skip < 0 || offer.end <= wanted.start) {
      throw new OriginError('origin-bad-range', `The origin sent bytes from ${offer.start}, not ${wanted.start}.`);
    }
    if (this.#skip > (lastTry ? MAX_SKIP : SKIP_AT_ONCE)) {
      throw new OriginError('origin-ignores-range', `The origin ignores Range, and byte ${wanted.start} is far in.`);
    }
    this.origin = exchange.origin;
    this.end = Math.min(offer.end, wanted.end);
    this.#unread = offer.end - wanted.start;
    this.#exchange = exchange;
    const { body } = exchange.response;
    this.#body = body ? streamChunks(body, this.end - offer.start, idleMs) : undefined;
  }

  async read(most?: number): Promise<Uint8Array | undefined> {
    while (this.#skip > 0) {
      const skipped = await this.#body?.read(this.#skip);
      if (!skipped) return undefined;
      this.#skip -= skipped.length;
    }
    const chunk = await this.#body?.read(most);
    this.#unread -= chunk?.length ?? 0;
    return chunk;
  }

  cancel(): void {
    this.#body?.cancel();
    this.#exchange.close(this.#unread === 0);
  }
}
