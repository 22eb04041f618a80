import type { Dispatcher } from 'undici';
import type { Extent } from '../../worker/common/extent.ts';
import { MiB } from '../../worker/common/units.ts';
import { READ_BLOCK } from '../../worker/layout/layout.ts';
import { contentRange } from '../viewer/cached-bytes.ts';
import { type Line, type Reply, type Request, rangeHeader, wantsText } from '../viewer/host.ts';
import { Exchange } from './exchange.ts';
import type { Plan } from './plan.ts';
import type { Verifier } from './verifier.ts';

/** Chromium lets go of a connection that has been idle this long, and so do many servers. */
const IDLE_MS = 15_000;
/** `Snapseek-Cached` stops at this many ranges. */
const LISTED_RANGES = 32;
const MAX_TEXT_BYTES = 16 * MiB;

/** An open-ended range that a later read may carry on with. */
interface Stream {
  readonly exchange: Exchange;
  readonly position: number;
  readonly restingSince: number;
}

/** The first byte of an open reply that can no longer be told apart by source, or that it does not have. */
function knownUntil(exchange: Exchange): number {
  const listed = exchange.headers['snapseek-cached']?.split(',') ?? [];
  const lastListed = listed.length < LISTED_RANGES ? Number.POSITIVE_INFINITY : Number(listed.at(-1)?.split('-')[1]);
  return Math.min(lastListed + 1, contentRange(exchange)?.end ?? 0);
}

type LinePlan = Pick<Plan, 'root' | 'ranges' | 'timeout'>;

/** The embedded runner's requests for one stretch of a video. */
export class HttpLine implements Line {
  readonly #dispatcher: Dispatcher;
  readonly #plan: LinePlan;
  readonly #verifier: Verifier | undefined;
  /** What {@link abandon} cuts. A bounded range is short, and is left to finish as it is under k6. */
  readonly #long = new Set<Exchange>();
  readonly #resting = new Set<Stream>();

  constructor(dispatcher: Dispatcher, plan: LinePlan, verifier?: Verifier) {
    this.#dispatcher = dispatcher;
    this.#plan = plan;
    this.#verifier = verifier;
  }

  async send(request: Request): Promise<Reply> {
    const { kind, range, original, watch } = request;
    const check = original && this.#verifier?.begin(request, this.#timeoutFor(request));
    const text: Buffer[] = [];
    let bytes = 0;
    const take = (chunk: Buffer) => {
      check?.update(chunk);
      if (wantsText(request)) text.push(chunk);
      if (watch && bytes < watch.bytes && bytes + chunk.length >= watch.bytes) watch.reached(0);
      bytes += chunk.length;
    };
    const isOpen = range && kind === 'file' && this.#plan.ranges === 'open';
    const exchange = await (isOpen ? this.#readOn(request, range, take) : this.#readWhole(request, take));
    const { status, headers, error } = exchange;
    const body = wantsText(request) ? Buffer.concat(text).toString() : undefined;
    const reply = { status, headers, error, bytes, text: body, abandoned: exchange.left };
    check?.end(reply);
    return reply;
  }

  abandon(): void {
    for (const exchange of this.#long) exchange.leave();
    this.#long.clear();
    this.#resting.clear();
  }

  #timeoutFor({ extraSeconds = 0 }: Request): number {
    return this.#plan.timeout + extraSeconds;
  }

  #begin({ path, method, headers }: Request, range: string | undefined): Exchange {
    const outgoing = { url: this.#plan.root + path, method, headers: range ? { ...headers, range } : headers };
    return new Exchange(this.#dispatcher, outgoing);
  }

  async #readWhole(request: Request, take: (chunk: Buffer) => void): Promise<Exchange> {
    const { kind, range } = request;
    const exchange = this.#begin(request, range && rangeHeader(range));
    if (kind === 'download') this.#long.add(exchange);
    // One byte more than was asked for shows a server that sends too much, without reading all of it.
    const most = range ? range.end - range.start + 1 : wantsText(request) ? MAX_TEXT_BYTES : Number.POSITIVE_INFINITY;
    await exchange.within(this.#timeoutFor(request), () => exchange.read(most, take));
    exchange.close();
    this.#long.delete(exchange);
    return exchange;
  }

  /** Reads as Chromium does: from the block's start to the file's end, for as long as the bytes are wanted in order. */
  async #readOn(request: Request, { start, end }: Extent, take: (chunk: Buffer) => void): Promise<Exchange> {
    const stream = this.#streamAt(start, end) ?? this.#openStream(request, start - (start % READ_BLOCK));
    const { exchange } = stream;
    await exchange.within(this.#timeoutFor(request), async () => {
      await exchange.answered;
      if (exchange.status !== 206) return;
      await exchange.read(start - stream.position);
      await exchange.read(end - start, take);
    });
    if (exchange.status === 206 && !exchange.ended) {
      this.#resting.add({ exchange, position: end, restingSince: performance.now() });
    } else {
      this.#close(exchange);
    }
    return exchange;
  }

  #streamAt(start: number, end: number): Stream | undefined {
    for (const stream of this.#resting) {
      const { exchange, position, restingSince } = stream;
      const follows = position <= start && start - position <= READ_BLOCK && end <= knownUntil(exchange);
      if (follows && performance.now() - restingSince < IDLE_MS) {
        this.#resting.delete(stream);
        return stream;
      }
    }
    return undefined;
  }

  #openStream(request: Request, position: number): Stream {
    for (const { exchange } of this.#resting) this.#close(exchange);
    this.#resting.clear();
    const exchange = this.#begin(request, `bytes=${position}-`);
    this.#long.add(exchange);
    return { exchange, position, restingSince: 0 };
  }

  #close(exchange: Exchange): void {
    exchange.close();
    this.#long.delete(exchange);
  }
}
