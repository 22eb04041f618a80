import { type ByteRange, formatRange, resolveRange } from '../common/byte-range.ts';
import { type Chunks, streamChunks } from '../common/chunks.ts';
import type { Extent } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import { validatorOf } from './description.ts';
import { OriginError } from './origin.ts';
import type { Exchange, OriginTask } from './pool.ts';

/** Where a range is ignored, skipping this much is quicker than asking again. */
const SKIP_AT_ONCE = 4 * MiB;
const MAX_SKIP = 256 * MiB;
const STEADINESS_CHECKS = 2;

/** Which bytes of the file a reply's body holds. */
export interface Offer extends Extent {
  /** Undefined if the reply does not say. For a whole body, `end` is then infinite. */
  readonly size: number | undefined;
}

/** Buckets often carry labels that are no coding, such as `utf-8` or `aws-chunked`. Players pass over them too. */
export function isEncoded(headers: Headers): boolean {
  return /\b(gzip|br|deflate|zstd|compress)\b/i.test(headers.get('content-encoding') ?? '');
}

/** The runtime decodes these as the body is read. */
export function isDecoded(headers: Headers): boolean {
  return /^(gzip|br)$/.test(headers.get('content-encoding') ?? '');
}

/** How servers turn down a form of range, or one that runs past the end. */
const RANGE_REFUSALS = [400, 416, 501];

/** The file's size, where a reply shows it. */
function sizeIn({ status, headers }: Response): number | undefined {
  const total = /\/(\d+)$/.exec(headers.get('content-range') ?? '')?.[1];
  const whole = status === 200 && !isEncoded(headers) ? headers.get('content-length') : undefined;
  return Number(total ?? whole) || undefined;
}

/** Whether a reply holds some other part of the file than was asked for, or begins too far before it. */
function missesRange(range: ByteRange, wanted: Extent, { ok, headers }: Response): boolean {
  const skip = wanted.start - Number(/\d+/.exec(headers.get('content-range') ?? '')?.[0] ?? 0);
  // A suffix that is read as a range from the start may also end too soon.
  return ok && (skip < 0 || skip > ('suffix' in range ? 0 : SKIP_AT_ONCE));
}

/**
 * Asks for a range, in another form if the origin does not honour this one. Part of a compressed body is of no use, and
 * a refusal does not describe the file, so after either the whole is asked for.
 */
export async function askForBytes(task: OriginTask, origin: string, range: ByteRange): Promise<Exchange> {
  let exchange = await task.pool.ask(task, origin, range);
  const askAgain = (form: ByteRange | undefined) => {
    exchange.close();
    return task.pool.ask(task, origin, form);
  };
  const { status, headers } = exchange.response;
  if (RANGE_REFUSALS.includes(status) || (status === 206 && isEncoded(headers))) exchange = await askAgain(undefined);

  const wanted = resolveRange(range, sizeIn(exchange.response) ?? 0);
  if (!wanted) return exchange;
  for (const form of [{ first: wanted.start, last: wanted.end - 1 }, { first: wanted.start }]) {
    const isNew = formatRange(form) !== formatRange(range);
    if (isNew && missesRange(range, wanted, exchange.response)) exchange = await askAgain(form);
  }
  return exchange;
}

async function variesAgain(task: OriginTask, origin: string, validator: string): Promise<boolean> {
  const checks = Array.from({ length: STEADINESS_CHECKS }, async () => {
    const { response, close } = await task.pool.ask(task, origin, { first: 0, last: 0 });
    close();
    return response.ok && validatorOf(response.headers) !== validator;
  });
  return (await Promise.all(checks)).includes(true);
}

/** Whether a file's validator is made anew for each reply, or by several servers. It asks again to find out. */
export async function isUnsteady(task: OriginTask, origin: string, validator: string): Promise<boolean> {
  const { steadiness } = task.pool;
  if (steadiness.isUnsteady(task.path, validator, Date.now())) return true;
  if (!(await variesAgain(task, origin, validator))) return false;
  // What one viewer's headers get must not take the file out of the cache for all.
  const forAll = !task.headers || (await variesAgain({ ...task, headers: undefined }, origin, validator));
  if (forAll) steadiness.markUnsteady(task.path, validator, Date.now());
  return true;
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
