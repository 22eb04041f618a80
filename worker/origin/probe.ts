import { type ByteRange, resolveRange } from '../common/byte-range.ts';
import { streamChunks } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import { type Description, describe, isDatedNow, type Unshareable, unshareable, validatorOf } from './description.ts';
import { discard, isFault, OriginError, statusError } from './origin.ts';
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
  readonly cause: 'origin-status' | 'redirect-not-allowed' | 'unknown-length' | 'origin-encoded';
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
    if (isEncoded(response.headers)) throw new OriginError('origin-encoded', 'The body is not compressed as it says.');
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
  if (response.status === 200 && isEncoded(headers) && !isDecoded(headers)) return handOn(exchange, 'origin-encoded');
  const { pool } = task;
  const unsteady = isDatedNow(headers) || pool.steadiness.isUnsteady(task.path, validatorOf(headers), Date.now());
  const offer = offerOf(response);
  let { size } = offer;
  if (size === undefined) {
    // With no validator it may be an endless stream, and a second reply could not be matched to the first.
    if (!validatorOf(headers) || unsteady) return handOn(exchange, 'unknown-length');
    size = response.status === 206 ? await sizeOfWhole(task, exchange) : await measure(exchange, task.pool.timeoutMs);
    if (size === undefined) return handOn(await task.pool.ask(task, origin, undefined), 'unknown-length');
  }

  const described = describe(origin, headers, size, pool.settings.MIN_LIFETIME);
  const description = unsteady ? { ...described, validators: { [origin]: '' } } : described;
  const ownCause = unsteady ? 'unsteady-validator' : KEY_SIZES.includes(size) ? 'key' : undefined;
  const extent = resolveRange(range, size);
  const found: FoundFile = {
    description,
    origin,
    url: response.url,
    headers,
    unshareable: unshareable(headers, pool.settings.IGNORE_VARY) ?? ownCause,
    honoursRanges: headers.has('content-range') || (extent?.end ?? 0) - (extent?.start ?? 0) === offer.size,
  };
  if (!extent) {
    exchange.close();
    return found;
  }
  const begun =
    offer.size === undefined ? undefined : new Transfer(exchange, offer, extent, task.pool.timeoutMs, lastTry);
  return {
    ...found,
    body: { extent, chunks: new OriginReader(task, description, extent, { begun, alone: true, opensReply: true }) },
  };
}

/** Learns what a path is from one ranged GET, whose bytes are then ready to be read. */
export async function probe(task: OriginTask, range: ByteRange): Promise<FoundFile | OtherAnswer> {
  const lacking = new Set<string>();
  /** The latest error page, which is the answer if no later try goes better. */
  let setback: Exchange | undefined;
  const attempt = async (origin: string, lastTry: boolean) => {
    const exchange = await askForBytes(task, origin, range);
    const { status } = exchange.response;
    if (status === 200 || status === 206) {
      return examine(task, exchange, range, lastTry).catch((error) => {
        exchange.close();
        throw error;
      });
    }
    const mayBeElsewhere = status === 404 && !task.only && lacking.add(origin).size < task.pool.ids.length;
    if (status < 500 && status !== 429 && !mayBeElsewhere) {
      return handOn(exchange, status >= 300 && status < 400 ? 'redirect-not-allowed' : 'origin-status');
    }
    // A mirror that is down may have what another lacks, so a 404 is not the last word.
    (mayBeElsewhere ? exchange : setback)?.close();
    if (!mayBeElsewhere) setback = exchange;
    throw statusError(exchange.response);
  };
  try {
    return await task.pool.firstSuccess(task, attempt);
  } catch (error) {
    if (setback && isFault(error, 'origin-status')) return handOn(setback, 'origin-status');
    throw error;
  } finally {
    setback?.close();
  }
}

/** Frees whatever a probe left open. */
export function release(answer: FoundFile | OtherAnswer): void {
  if ('response' in answer) discard(answer.response);
  else answer.body?.chunks.cancel();
}
