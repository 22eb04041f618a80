import { type ByteRange, resolveRange } from '../common/byte-range.ts';
import { streamChunks } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import { type Description, describe, type Unshareable, unshareable, validatorOf } from './description.ts';
import { discard, OriginError } from './origin.ts';
import type { Exchange, OriginTask } from './pool.ts';
import { OriginReader } from './reader.ts';
import { askForBytes, isDecoded, isEncoded, offerOf, Transfer } from './transfer.ts';

/** A body of unknown length is read through once to learn its size, up to this. */
const MAX_MEASURED = 32 * MiB;

/** A file of these sizes is an AES key, which must never be kept, even before its playlist is known. */
const KEY_SIZES = [16, 32];

export const FIRST_BYTE: ByteRange = { first: 0, last: 0 };

/** A file of known size. */
export interface FoundFile {
  readonly description: Description;
  readonly origin: string;
  /** Where the reply came from, after redirects. Empty for a bucket. */
  readonly url: string;
  /** The reply's own headers, for the viewer on whose behalf it was asked. */
  readonly headers: Headers;
  readonly unshareable: Unshareable | undefined;
  readonly honoursRanges: boolean;
  /** The range asked for, unless it names no bytes. The caller must read or cancel it. */
  readonly body?: { readonly extent: Extent; readonly chunks: OriginReader };
}

/** An answer that can only be handed on as it is. */
export interface OtherAnswer {
  readonly response: Response;
  readonly cause: 'origin-status' | 'redirect-not-allowed' | 'unknown-length';
}

function handOn(exchange: Exchange, cause: OtherAnswer['cause']): OtherAnswer {
  exchange.close(true);
  return { response: exchange.response, cause };
}

async function measure({ response, close }: Exchange, timeoutMs: number): Promise<number | undefined> {
  const deadline = Date.now() + timeoutMs;
  const body = response.body && streamChunks(response.body, MAX_MEASURED + 1, timeoutMs);
  let size = 0;
  try {
    for (let chunk = await body?.read(); chunk; chunk = await body?.read()) {
      size += chunk.length;
      if (size > MAX_MEASURED || Date.now() > deadline) return undefined;
    }
    return size;
  } catch {
    throw new OriginError('origin-unreachable', 'The origin broke off a reply of unknown length.');
  } finally {
    close();
  }
}

/** For a range that came with `*` for its total. */
async function sizeOfWhole(task: OriginTask, part: Exchange): Promise<number | undefined> {
  part.close();
  const { response, close } = await task.pool.ask(task, part.origin, undefined);
  close();
  const same = response.status === 200 && validatorOf(response.headers) === validatorOf(part.response.headers);
  return same ? offerOf(response).size : undefined;
}

async function examine(task: OriginTask, exchange: Exchange, range: ByteRange, lastTry: boolean) {
  const { origin, response } = exchange;
  const { headers } = response;
  if (response.status === 200 && isEncoded(headers) && !isDecoded(headers)) return handOn(exchange, 'unknown-length');
  const offer = offerOf(response);
  let { size } = offer;
  if (size === undefined) {
    // With no validator it may be an endless stream, and a second reply could not be matched to the first.
    if (!validatorOf(headers)) return handOn(exchange, 'unknown-length');
    size = response.status === 206 ? await sizeOfWhole(task, exchange) : await measure(exchange, task.pool.timeoutMs);
    if (size === undefined) return handOn(await task.pool.ask(task, origin, undefined), 'unknown-length');
  }

  const description = describe(origin, headers, size, task.pool.leastLifetime);
  const extent = resolveRange(range, size);
  const found: FoundFile = {
    description,
    origin,
    url: response.url,
    headers,
    unshareable: unshareable(headers) ?? (KEY_SIZES.includes(size) ? 'key' : undefined),
    honoursRanges: headers.has('content-range') || (extent?.end ?? 0) - (extent?.start ?? 0) === offer.size,
  };
  if (!extent) {
    exchange.close();
    return found;
  }
  const begun =
    offer.size === undefined ? undefined : new Transfer(exchange, offer, extent, task.pool.timeoutMs, lastTry);
  return { ...found, body: { extent, chunks: new OriginReader(task, description, extent, { begun, alone: true }) } };
}

/** Learns what a path is from one ranged GET, whose bytes are then ready to be read. */
export function probe(task: OriginTask, range: ByteRange): Promise<FoundFile | OtherAnswer> {
  const lacking = new Set<string>();
  return task.pool.firstSuccess(task, async (origin, lastTry) => {
    let exchange = await askForBytes(task, origin, range);
    if (exchange.response.status === 416) {
      // The file's own headers are still needed: for If-Range, and because an empty file has no first byte.
      exchange.close();
      exchange = await task.pool.ask(task, origin, undefined);
    }
    try {
      const { status } = exchange.response;
      if (status === 200 || status === 206) return await examine(task, exchange, range, lastTry);
      const mirrorsLeft = !task.only && lacking.add(origin).size < task.pool.ids.length;
      if ((status >= 500 && !lastTry) || ((status === 404 || status === 429) && mirrorsLeft)) {
        throw new OriginError('origin-status', `The origin answered ${status}.`, status);
      }
      return handOn(exchange, status >= 300 && status < 400 ? 'redirect-not-allowed' : 'origin-status');
    } catch (error) {
      exchange.close();
      throw error;
    }
  });
}

/** Frees whatever a probe left open. */
export function release(answer: FoundFile | OtherAnswer): void {
  if ('response' in answer) discard(answer.response);
  else answer.body?.chunks.cancel();
}
