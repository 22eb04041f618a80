import type { ByteSourceName } from '../common/admin-api.ts';
import type { Chunks } from '../common/chunks.ts';
import { type Extent, firstEndingAfter } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import { firstStep, keptUntil } from '../layout/read-plan.ts';
import type { Pace } from '../layout/viewers.ts';
import type { Description } from '../origin/description.ts';
import { isFault } from '../origin/origin.ts';
import { OriginReader } from '../origin/reader.ts';
import type { Supply } from '../store/pieces.ts';
import type { StoreError } from '../store/store-guard.ts';
import { DrainGauge } from './drain-gauge.ts';
import { type Bypass, noteBypass, noteChange, originTask, type Visit } from './visit.ts';

/** Only a reply's first pieces go into memory and the Cache API, so that downloads do not push seek points out. */
const PROMOTED_BYTES = 4 * MiB;
/** After this many pieces have failed, one read of the origin is quicker than trying the rest. */
const FAILURES_TO_GIVE_UP = 2;

/** A download passes over kept runs up to this many base segments long. */
const BRIDGED_SEGMENTS = 2;

/** A manifest, or a file that is not cached: no version and no pieces. */
export interface ServedFile extends Description, Pace {
  readonly version?: string;
  readonly partOf?: string;
  readonly pieces: readonly Extent[];
  /** The viewer's own headers, where the origin's reply depends on them. */
  readonly viewerHeaders?: Headers;
}

/** A supply that is open, from the reader's position up to `end`. */
export interface Step extends Supply {
  readonly end: number;
  /** It is the origin, and has done all that can be done: its failure is the reply's. */
  readonly final?: boolean;
}

/** Another place that has some of the bytes. It is tried after memory, and before R2 and the origin. */
export interface ExtraSource {
  /** In order; they may touch. One that fails is read from elsewhere, and the next is tried afresh. */
  readonly extents: readonly Extent[];
  /** Yields bytes from the extent's start. It may stop early or throw. */
  read(extent: Extent): AsyncIterable<Uint8Array>;
}

export interface PlanOptions {
  readonly first?: Step | undefined;
  readonly extra?: ExtraSource | undefined;
}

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

/**
 * Gives exactly one extent of a file: kept pieces where they can be had, the origin between and instead of them.
 * The next gap is requested while the bytes before it are being sent. Only the origin's failure makes it throw.
 */
export class PlanReader {
  /** Where the last chunk came from, or the first will. */
  source: ByteSourceName = 'origin';
  position: number;
  readonly #visit: Visit;
  readonly #file: ServedFile;
  readonly #extent: Extent;
  readonly #extra: ExtraSource | undefined;
  readonly #gauge: DrainGauge;
  #pieces: readonly Extent[];
  #step: (Step & { readonly start: number }) | undefined;
  #ahead: (Extent & { readonly reader: OriginReader }) | undefined;
  /** The pieces and the extra source have failed for the bytes before these. */
  #piecesFrom = 0;
  #extraFrom = 0;
  #failures = 0;
  #cancelled = false;

  constructor(visit: Visit, file: ServedFile, extent: Extent, { first, extra }: PlanOptions = {}) {
    this.#visit = visit;
    this.#file = file;
    this.#extent = extent;
    this.#extra = extra;
    this.#pieces = file.pieces;
    this.#gauge = new DrainGauge(file.segmentBytes, !visit.request.headers.has('range'));
    this.position = extent.start;
    this.#step = first && { ...first, start: extent.start };
  }

  /** Opens the first source, so that a failure can still be answered with a status. */
  async begin(): Promise<void> {
    await this.#current().catch((error) => this.#fail(error));
  }

  async read(): Promise<Uint8Array | undefined> {
    while (this.position < this.#extent.end) {
      const step = await this.#current().catch((error) => this.#fail(error));
      const chunk = await step.chunks.read(step.end - this.position).catch((error) => {
        if (step.final) this.#fail(error);
      });
      if (chunk) this.position += chunk.length;
      if (!chunk || this.position >= step.end) {
        step.chunks.cancel();
        this.#step = undefined;
      }
      if (chunk) {
        this.#gaugePace(chunk.length);
        return chunk;
      }
      if (step.source === 'replica') this.#extraFrom = step.end;
      else if (step.source === 'r2' && this.position === step.start) this.#pieceFailed(step.end, 'r2-failed');
      else if (this.position === step.start) this.#piecesFrom = step.end;
    }
    return undefined;
  }

  cancel(): void {
    this.#cancelled = true;
    this.#step?.chunks.cancel();
    this.#dropAhead();
  }

  get #bridge(): number {
    return this.#gauge.outrunning ? BRIDGED_SEGMENTS * this.#file.segmentBytes : 0;
  }

  /** Once the viewer slows, reads that pass over kept bytes are cut back to one gap. */
  #gaugePace(bytes: number): void {
    const { outrunning } = this.#gauge;
    this.#gauge.sent(bytes, this.#visit.edge.pool.delayMs ?? Number.POSITIVE_INFINITY);
    if (!outrunning || this.#gauge.outrunning) return;
    const oneGap = (start: number, end: number) => {
      const from = keptUntil(this.#pieces, start, end);
      return from < end ? firstStep(this.#pieces, { start: from, end }).end : end;
    };
    if (this.#step?.final) this.#step = { ...this.#step, end: oneGap(this.position, this.#step.end) };
    if (this.#ahead) this.#ahead = { ...this.#ahead, end: oneGap(this.#ahead.start, this.#ahead.end) };
  }

  async #current(): Promise<Step & { readonly start: number }> {
    if (!this.#step && !this.#cancelled) this.#step = { ...(await this.#open()), start: this.position };
    const step = this.#step;
    if (!step || this.#cancelled) throw new Error('The reply was cancelled.');
    this.source = step.source;
    if (step.source !== 'replica') this.#lookAhead(step.end);
    if (step.chunks instanceof OriginReader && this.position === step.start) {
      const since = Date.now();
      await step.chunks.connect();
      this.#gauge.waited(Date.now() - since);
    }
    return step;
  }

  async #open(): Promise<Step> {
    const { position: start } = this;
    const { calls, edge } = this.#visit;
    const { version } = this.#file;
    if (this.#ahead?.start === start) return this.#takeAhead(this.#ahead);
    if (calls.nearLimit || this.#failures >= FAILURES_TO_GIVE_UP) return this.#allFromOrigin();

    const step = firstStep(this.#pieces, { start, end: this.#end(start) }, this.#bridge);
    const inMemory = version && step.piece && edge.pieces.inMemory(version, step.piece, step);
    const extra = inMemory ? undefined : this.#extraAt(start);
    if (extra && this.#extra) {
      this.#dropAhead();
      const end = Math.min(extra.end, this.#extent.end);
      const chunks = await iterate(this.#extra.read({ start, end }));
      if (chunks) return { source: 'replica', chunks, end };
      this.#extraFrom = end;
    }
    if (version && step.piece && start >= this.#piecesFrom) {
      // The origin is slower than any store, so it is asked first.
      this.#lookAhead(step.end);
      const supply = await this.#openPiece(version, step.piece, step);
      if (supply) return { ...supply, end: step.end };
    }
    return { source: 'origin', chunks: this.#fromOrigin(step), end: step.end, final: true };
  }

  async #openPiece(version: string, piece: Extent, part: Extent): Promise<Supply | undefined> {
    const { edge, url, key } = this.#visit;
    const promote = part.start - this.#extent.start < PROMOTED_BYTES;
    try {
      const supply = await edge.pieces.open(this.#visit, { version, piece, part, site: url.origin, promote });
      if (supply) return supply;
      edge.reporter.add(this.#visit, { type: 'missing', key, version, piece });
      this.#pieceFailed(part.end, 'piece-missing');
    } catch (error) {
      this.#pieceFailed(part.end, (error as StoreError).fault, error);
    }
    return undefined;
  }

  #pieceFailed(end: number, cause: Bypass, error?: unknown): void {
    noteBypass(this.#visit, cause, error);
    this.#piecesFrom = end;
    this.#failures++;
  }

  /** Requests the first gap after the current step, once it is near. */
  #lookAhead(stepEnd: number): void {
    if (this.#ahead || stepEnd >= this.#extent.end || this.#visit.calls.nearLimit) return;
    const horizon = Math.min(this.#extent.end, this.position + this.#file.segmentBytes + this.#bridge);
    const start = stepEnd < horizon ? keptUntil(this.#pieces, stepEnd, horizon) : horizon;
    if (start >= horizon || this.#extraAt(start)) return;
    const gap = firstStep(this.#pieces, { start, end: this.#end(start) }, this.#bridge);
    this.#ahead = { start, end: gap.end, reader: this.#fromOrigin(gap) };
    // A failure is met again when the gap is reached.
    this.#ahead.reader.connect().catch(() => {});
  }

  #takeAhead({ reader, end }: Extent & { readonly reader: OriginReader }): Step {
    this.#ahead = undefined;
    return { source: 'origin', chunks: reader, end, final: true };
  }

  #dropAhead(): void {
    this.#ahead?.reader.cancel();
    this.#ahead = undefined;
  }

  #allFromOrigin(): Step {
    const { end } = this.#extent;
    if (this.#visit.calls.nearLimit) noteBypass(this.#visit, 'call-limit');
    this.#dropAhead();
    this.#pieces = [];
    return { source: 'origin', chunks: this.#fromOrigin({ start: this.position, end }), end, final: true };
  }

  #fromOrigin(extent: Extent): OriginReader {
    const { edge, key } = this.#visit;
    const { version, viewerHeaders } = this.#file;
    return new OriginReader(originTask(this.#visit, viewerHeaders), this.#file, extent, {
      alone: version === undefined,
      onUnproven: () => version && edge.reporter.add(this.#visit, { type: 'unproven-mirror', key, version }),
    });
  }

  #extraAt(offset: number): Extent | undefined {
    const extents = offset < this.#extraFrom ? undefined : this.#extra?.extents;
    const extent = extents?.[firstEndingAfter(extents, offset)];
    return extent && extent.start <= offset ? extent : undefined;
  }

  /** A step stops where a gap already requested begins, and where the extra source has the bytes again. */
  #end(offset: number): number {
    const next = this.#extra?.extents.find(({ start }) => start > offset);
    const ahead = this.#ahead && this.#ahead.start > offset ? this.#ahead.start : undefined;
    return Math.min(this.#extent.end, next?.start ?? this.#extent.end, ahead ?? this.#extent.end);
  }

  #fail(error: unknown): never {
    if (!this.#cancelled && isFault(error, 'file-changed')) noteChange(this.#visit, this.#file.version);
    this.cancel();
    throw error;
  }
}
