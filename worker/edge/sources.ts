import type { ByteSourceName } from '../common/admin-api.ts';
import type { Chunks } from '../common/chunks.ts';
import { type Extent, firstEndingAfter } from '../common/extent.ts';
import { KiB } from '../common/units.ts';
import { handOverAt, type ReadStep } from '../layout/read-plan.ts';
import { OriginReader } from '../origin/reader.ts';
import { isSameVersion } from '../store/blocks.ts';
import type { Pack, Piece } from '../store/manifest.ts';
import type { StoreError } from '../store/store-guard.ts';
import { beatsHedge } from './hedging.ts';
import type { ExtraSource, ServedFile, Step } from './served-file.ts';
import { readName } from './shared-reads.ts';
import { type Bypass, noteBypass, originTask, type Visit } from './visit.ts';

/** After this many reads of R2 have failed, one read of the origin is quicker than trying the rest. */
const FAILURES_TO_GIVE_UP = 2;
/** Before the origin hands over to another source it gives this much, which lasts while that source is opened. */
const LEAD = { seconds: 2, leastBytes: 256 * KiB };

/** From a keyframe to a second past the landing. */
const NEEDED_SECONDS = 3;

export const leadBytes = ({ byteRate }: ServedFile) => Math.max(LEAD.leastBytes, Math.ceil(LEAD.seconds * byteRate));

/** One step to open. */
export interface Wish {
  readonly file: ServedFile;
  readonly step: ReadStep<Piece>;
  /** A source that has more than the step may go on to here. */
  readonly limit: number;
  /** Kept runs up to this long are not worth leaving the origin for. */
  readonly bridge: number;
  /** The viewer has nothing yet, so a far store is not waited for alone. */
  readonly urgent: boolean;
  /** It lies in what a start or a seek waits for, and so deserves memory if it is hot. */
  readonly isEarly: boolean;
  /** A read of the origin from the step's start that is already under way. Whoever does not use it, frees it. */
  readonly begun?: BegunRead | undefined;
  readonly signal: AbortSignal;
}

export interface BegunRead {
  /** Undefined if the reply is of no use. */
  readonly step: Promise<Step | undefined>;
  cancel(): void;
}

/** Where in its pack a part of a piece lies. */
export const partOfPack = (piece: Piece, { start, end }: Extent) => ({
  start: piece.at + start - piece.start,
  end: piece.at + end - piece.start,
});

/** Undefined if not even a first chunk comes, so that a reply never names a source that gave it nothing. */
async function iterate(bytes: AsyncIterable<Uint8Array>): Promise<Chunks | undefined> {
  const iterator = bytes[Symbol.asyncIterator]();
  const first = await iterator.next().catch(() => undefined);
  if (!first || first.done) return undefined;
  const waiting = [first.value];
  return {
    read: async () => waiting.pop() ?? (await iterator.next()).value,
    cancel: () => void iterator.return?.().catch(() => {}),
  };
}

const free = (opening: Promise<Step | undefined>) => void opening.then((step) => step?.chunks.cancel()).catch(() => {});

/** Opens the quickest source for each step of one reply: memory, the Cache API, a replica, R2, the origin. */
export class Sources {
  /** Undefined until it is known, or if there is none. */
  extra: ExtraSource | undefined;
  extraIsKnown: boolean;
  readonly #visit: Visit;
  readonly #extraKnown: Promise<unknown> | undefined;
  /** A source that has failed is not tried for the bytes before this. */
  readonly #failedUntil: Partial<Record<ByteSourceName, number>> = {};
  #r2Failures = 0;

  constructor(visit: Visit, extra?: ExtraSource | Promise<ExtraSource | undefined>) {
    this.#visit = visit;
    this.extraIsKnown = false;
    const learn = (source: ExtraSource | undefined) => {
      this.extra = source;
      this.extraIsKnown = true;
    };
    if (extra instanceof Promise) this.#extraKnown = extra.then(learn);
    else learn(extra);
  }

  get hasGivenUp(): boolean {
    return this.#r2Failures >= FAILURES_TO_GIVE_UP;
  }

  /** A step has ended short. */
  failed({ source, end }: Pick<Step, 'source' | 'end'>, cause: Bypass = 'r2-failed', error?: unknown): void {
    this.#failedUntil[source] = end;
    if (source !== 'r2') return;
    noteBypass(this.#visit, cause, error);
    this.#r2Failures++;
  }

  extraAt(offset: number): Extent | undefined {
    const extents = this.#mayTry('replica', offset) ? this.extra?.extents : undefined;
    const extent = extents?.[firstEndingAfter(extents, offset)];
    return extent && extent.start <= offset ? extent : undefined;
  }

  /** Only the origin's failure makes it throw. */
  async open(wish: Wish): Promise<Step> {
    const booked = this.extra?.isBooked && (await this.#fromReplica(wish));
    if (booked) return booked;
    const near = await this.#near(wish);
    if ('chunks' in near) return this.#instead(wish, near);
    if (!this.extraIsKnown) await this.#extraKnown;
    wish.signal.throwIfAborted();
    const replica = await this.#fromReplica(wish);
    if (replica) return this.#instead(wish, replica);

    const { piece, start } = wish.step;
    const far = { ...wish, step: { ...wish.step, end: near.end } };
    if (!piece || !this.#mayTry('r2', start)) {
      // What the viewer waits for comes in one read, even if some of it is cached: two would be waited for in turn.
      const needed = wish.urgent ? Math.min(wish.limit, start + Math.ceil(wish.file.byteRate * NEEDED_SECONDS)) : 0;
      return this.#fromOriginOrBegun(far, Math.max(near.end, needed));
    }
    const kept = this.#fromR2(far, piece);
    return wish.urgent ? this.#race(far, kept) : ((await kept) ?? this.fromOrigin(wish, near.end));
  }

  /** Shares the read with other viewers of this isolate who need the same bytes just now. */
  async fromOrigin({ file, step: { start }, signal }: Pick<Wish, 'file' | 'step' | 'signal'>, end: number) {
    const visit = this.#visit;
    const { edge, key, source } = visit;
    const { version, viewerHeaders, size, validators, headers, freshness } = file;
    const name = readName(source, start);
    const mayShare = version !== undefined && this.#mayTry('origin', start);
    if (mayShare && edge.sharedReads.has(name)) {
      const joined = await edge.sharedReads.join(name, edge.pool.timeoutMs);
      const chunks = joined?.chunks(edge.pool.timeoutMs);
      if (joined && chunks && isSameVersion(file, joined.description))
        return { source: 'origin', chunks, end: Math.min(end, joined.extent.end) } satisfies Step;
    }

    signal.throwIfAborted();
    const lead = mayShare ? edge.sharedReads.lead(visit, name) : undefined;
    const reader = new OriginReader(
      originTask(visit, viewerHeaders),
      file,
      { start, end },
      {
        alone: version === undefined,
        onUnproven: () => version && edge.reporter.add(visit, { type: 'unproven-mirror', key, version }),
      },
    );
    const cancel = () => reader.cancel();
    signal.addEventListener('abort', cancel);
    try {
      await reader.connect();
      const chunks = lead?.share({ size, validators, headers, freshness }, { start, end }, reader) ?? reader;
      return { source: 'origin', chunks, end, final: true } satisfies Step;
    } finally {
      signal.removeEventListener('abort', cancel);
      lead?.end();
    }
  }

  #mayTry(source: ByteSourceName, offset: number): boolean {
    return offset >= (this.#failedUntil[source] ?? 0);
  }

  #instead({ begun }: Wish, step: Step): Step {
    begun?.cancel();
    return step;
  }

  /** With nothing near, says where the step should end, since near bytes begin there. */
  async #near({ file, step, limit, bridge, isEarly }: Wish): Promise<Step | { readonly end: number }> {
    const visit = this.#visit;
    const { hotPages, packs, blocks } = visit.edge;
    const { version } = file;
    const { piece, start, end } = step;
    const pack = piece && (file.packs[piece.pack] as Pack);
    const part = piece && partOfPack(piece, step);
    if (pack && part && this.#mayTry('memory', start)) {
      const length = hotPages.lengthOf(pack, part);
      if (isEarly && start + length < end) hotPages.noteRead(visit, pack, part);
      if (length > 0) return { source: 'memory', chunks: hotPages.chunks(pack, part), end: start + length };
    }
    if (version === undefined || !this.#mayTry('cache', start)) return { end };

    const inBlocks = () => blocks.open(visit, { ...file, key: visit.key, version }, { start, end: limit });
    const inPack = pack?.prefixes && part ? packs.fromNear(visit, pack, part) : undefined;
    // A pack that was near a moment ago almost surely still is, which saves a call.
    const alongside = pack && packs.seenNearAt(pack) > 0 ? undefined : inBlocks();
    const chunks = await inPack;
    if (chunks) {
      void alongside?.then((run) => run.chunks?.cancel());
      return { source: 'cache', chunks, end };
    }
    const run = await (alongside ?? inBlocks());
    if (run.chunks) return { source: 'cache', chunks: run.chunks, end: run.end };
    return { end: bridge > 0 ? end : Math.min(end, run.end) };
  }

  async #fromReplica({ step: { start }, limit }: Wish): Promise<Step | undefined> {
    const held = this.extraAt(start);
    if (!held || !this.extra) return undefined;
    const end = Math.min(held.end, limit);
    const chunks = await iterate(this.extra.read({ start, end }));
    if (chunks) return { source: 'replica', chunks, end };
    this.failed({ source: 'replica', end });
    return undefined;
  }

  async #fromR2({ file, step }: Wish, piece: Piece): Promise<Step | undefined> {
    const visit = this.#visit;
    const { edge, key } = visit;
    const pack = file.packs[piece.pack] as Pack;
    const opened = { source: 'r2', end: step.end } as const;
    try {
      const chunks = await edge.packs.fromR2(visit, pack, partOfPack(piece, step));
      if (chunks) return { ...opened, chunks };
      edge.reporter.add(visit, { type: 'missing', key, version: file.version ?? '', pack: pack.key });
      this.failed(opened, 'piece-missing');
    } catch (error) {
      this.failed(opened, (error as StoreError).fault, error);
    }
    return undefined;
  }

  async #fromOriginOrBegun(wish: Wish, end: number): Promise<Step> {
    const begun = await wish.begun?.step;
    return begun ? { ...begun, end: Math.min(end, begun.end) } : this.fromOrigin(wish, end);
  }

  /** R2 is about as far as the origin, and now and then much further. The first to answer wins. */
  async #race(wish: Wish, kept: Promise<Step | undefined>): Promise<Step> {
    const { file, step, limit, bridge, begun } = wish;
    if (!begun && (await beatsHedge(this.#visit, kept))) {
      return (await kept) ?? this.fromOrigin(wish, step.end);
    }

    const isPrefix = step.piece && file.packs[step.piece.pack]?.prefixes;
    const needed = isPrefix ? step.end : Math.min(step.end, step.start + leadBytes(file));
    const end = handOverAt(file.pieces, { start: needed, end: limit }, { bridge, long: 0 });
    const lost = new AbortController();
    const fromOrigin = this.#fromOriginOrBegun({ ...wish, signal: AbortSignal.any([wish.signal, lost.signal]) }, end);
    const winner = await Promise.any([kept.then((won) => won ?? Promise.reject()), fromOrigin]).catch(() => fromOrigin);
    if (winner.source === 'origin') {
      free(kept);
      return winner;
    }
    lost.abort();
    free(fromOrigin);
    return this.#instead(wish, winner);
  }
}
