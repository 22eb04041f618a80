import type { ByteSourceName } from '../common/admin-api.ts';
import type { Extent } from '../common/extent.ts';
import { firstStep, handOverAt } from '../layout/read-plan.ts';
import { isFault } from '../origin/origin.ts';
import { isSameVersion } from '../store/blocks.ts';
import { DrainGauge } from './drain-gauge.ts';
import { isViewersOwn } from './revalidation.ts';
import type { ExtraSource, ServedFile, Step } from './served-file.ts';
import { type BegunRead, leadBytes, Sources } from './sources.ts';
import { noteBypass, noteChange, type Visit } from './visit.ts';

/** A download passes over kept runs up to this many base segments long. */
const BRIDGED_SEGMENTS = 2;
const MOST_STEPS_AHEAD = 3;

export interface PlanOptions {
  /** A step from the extent's start that is open already. */
  readonly first?: Step | undefined;
  /** The viewer has asked for the whole file. */
  readonly mayBeDownload?: boolean;
  readonly begun?: BegunRead | undefined;
  readonly extra?: ExtraSource | Promise<ExtraSource | undefined> | undefined;
}

/** A step that has been asked for. Until it is open, `end` is only what was planned. */
interface Opening {
  readonly start: number;
  end: number;
  readonly step: Promise<Step>;
  /** The file and the bridge that it was planned with. */
  plan: readonly [ServedFile, number];
  cancel(): void;
}

/**
 * Gives exactly one extent of a file, as a row of steps, each from the quickest source. The next steps are opened
 * while the bytes before them are being sent. Only the origin's failure makes it throw.
 */
export class PlanReader {
  /** Where the last chunk came from, or the first will. */
  source: ByteSourceName = 'origin';
  position: number;
  /** The latest that is known of the file, which for a cold one may become a manifest in mid-reply. */
  file: ServedFile;
  readonly #visit: Visit;
  readonly #extent: Extent;
  readonly #sources: Sources;
  readonly #gauge: DrainGauge;
  /** Until the first step has taken it. A step that is opened anew must not be given the same dead bytes. */
  #begun: BegunRead | undefined;
  /** In order, from the current one on. */
  #openings: Opening[] = [];
  #cancelled = false;

  constructor(
    visit: Visit,
    file: ServedFile,
    extent: Extent,
    { first, begun, extra, mayBeDownload }: PlanOptions = {},
  ) {
    this.#visit = visit;
    this.file = file;
    this.#extent = extent;
    this.#begun = begun;
    this.#sources = new Sources(visit, extra);
    this.#gauge = new DrainGauge(file.segmentBytes, mayBeDownload ?? false);
    this.position = extent.start;
    if (first) this.#openings.push(this.#opening(extent.start, first.end, async () => first));
  }

  get extra(): ExtraSource | undefined {
    return this.#sources.extra;
  }

  /** Whether the viewer takes bytes as a download does. */
  get isDownload(): boolean {
    return this.#gauge.outrunning;
  }

  /** Opens the first source, so that a failure can still be answered with a status. Gives where its bytes end. */
  async begin(): Promise<number> {
    const [{ end }] = await this.#current().catch((error) => this.#fail(error));
    return end;
  }

  async read(): Promise<Uint8Array | undefined> {
    while (this.position < this.#extent.end) {
      const [opening, step] = await this.#current().catch((error) => this.#fail(error));
      const chunk = await step.chunks.read(opening.end - this.position).catch((error) => {
        if (step.final) this.#fail(error);
      });
      if (chunk) this.position += chunk.length;
      else this.#sources.failed({ source: step.source, end: opening.end });
      if (!chunk || this.position >= opening.end) this.#openings.shift()?.cancel();
      if (!chunk) continue;
      this.#gauge.sent(chunk.length, this.#visit.edge.pool.delayMs ?? Number.POSITIVE_INFINITY);
      return chunk;
    }
    return undefined;
  }

  cancel(): void {
    this.#cancelled = true;
    this.#dropOpenings(0);
  }

  /** An origin that limits our rate gets few, long reads, as a download does. */
  get #bridge(): number {
    return this.#gauge.outrunning || this.#visit.edge.pool.limitsRate ? BRIDGED_SEGMENTS * this.file.segmentBytes : 0;
  }

  async #current(): Promise<[Opening, Step]> {
    if (this.#cancelled) throw new Error('The reply was cancelled.');
    this.#takeNewerManifest();
    if (this.#openings[0]?.start !== undefined && this.#openings[0].start > this.position) this.#open(0, this.position);
    const opening = this.#openings[0] ?? this.#open(0, this.position);
    const since = Date.now();
    const step = await opening.step;
    if (this.#cancelled) throw new Error('The reply was cancelled.');
    this.#gauge.waited(Date.now() - since);
    this.source = step.source;
    if (step.final) this.#replan(opening);
    if (step.source !== 'replica') this.#lookAhead();
    return [opening, step];
  }

  /** Only a manifest of the very bytes that the reply began with. */
  #takeNewerManifest(): void {
    const { file } = this;
    const newer = file.viewerHeaders ? undefined : this.#visit.edge.manifests.inMemory(this.#visit.key);
    if (!newer || newer === file || isViewersOwn(this.#visit, newer)) return;
    if (file.version === undefined ? isSameVersion(newer, file) : newer.version === file.version) this.file = newer;
  }

  /** Cuts a read of the origin back once kept bytes are known to lie ahead, or once a download slows. */
  #replan(opening: Opening): void {
    const { file, position } = this;
    const bridge = this.#bridge;
    const [plannedFile, plannedBridge] = opening.plan;
    opening.plan = [file, bridge];
    if ((file === plannedFile && bridge >= plannedBridge) || this.#isOnItsOwn) return;
    const rest = { start: Math.min(opening.end, position + leadBytes(file)), end: opening.end };
    opening.end = handOverAt(file.pieces, rest, { bridge, long: file.segmentBytes });
  }

  /** Opens what follows, as far as a base segment ahead. */
  #lookAhead(): void {
    if (!this.#sources.extraIsKnown || this.#isOnItsOwn) return;
    const horizon = Math.min(this.#extent.end, this.position + this.file.segmentBytes + this.#bridge);
    for (let at = 1; at <= MOST_STEPS_AHEAD; at++) {
      const start = (this.#openings[at - 1] as Opening).end;
      // A replica's channel is not taken before it is needed.
      if (start >= horizon || this.#sources.extraAt(start)) return;
      if (this.#openings[at]?.start !== start) this.#open(at, start);
    }
  }

  /** Whether all the rest must come from the origin, in one read. */
  get #isOnItsOwn(): boolean {
    return this.#visit.calls.nearLimit || this.#sources.hasGivenUp;
  }

  /** Opens a step from `start` as the one at place `at`. It stops where the next that is open begins. */
  #open(at: number, start: number): Opening {
    const { file } = this;
    const sources = this.#sources;
    if (this.#isOnItsOwn) this.#dropOpenings(at);
    const limit = this.#openings[at]?.start ?? this.#extent.end;
    const replicaFrom = sources.extra?.extents.find((held) => held.start > start)?.start ?? limit;
    const bridge = this.#bridge;
    const step = firstStep(file.pieces, { start, end: Math.min(limit, replicaFrom) }, bridge);
    const urgent = start === this.#extent.start;
    const isEarly = start - this.#extent.start < leadBytes(file);
    const begun = this.#begun;
    this.#begun = undefined;
    let opening: Opening;
    if (this.#isOnItsOwn) {
      if (this.#visit.calls.nearLimit) noteBypass(this.#visit, 'call-limit');
      begun?.cancel();
      opening = this.#opening(start, limit, (signal) => sources.fromOrigin({ file, step, signal }, limit));
    } else {
      opening = this.#opening(start, step.end, (signal) =>
        sources.open({ file, step, limit, bridge, urgent, isEarly, begun, signal }),
      );
    }
    this.#openings.splice(at, 0, opening);
    return opening;
  }

  #opening(start: number, end: number, open: (signal: AbortSignal) => Promise<Step>): Opening {
    const cancelled = new AbortController();
    const step = open(cancelled.signal).then((opened) => {
      const next = this.#openings[this.#openings.indexOf(opening) + 1];
      opening.end = Math.min(opened.end, next?.start ?? opened.end);
      return opened;
    });
    // A failure is met again when the step is reached.
    step.catch(() => {});
    const cancel = () => {
      cancelled.abort();
      step.then(({ chunks }) => chunks.cancel()).catch(() => {});
    };
    const opening: Opening = { start, end, step, plan: [this.file, this.#bridge], cancel };
    return opening;
  }

  #dropOpenings(from: number): void {
    for (const opening of this.#openings.splice(from)) opening.cancel();
  }

  #fail(error: unknown): never {
    // A read with one viewer's headers has no version, so it drops nothing: it only has the origin asked again.
    if (!this.#cancelled && isFault(error, 'file-changed')) noteChange(this.#visit, this.file.version);
    this.cancel();
    throw error;
  }
}
