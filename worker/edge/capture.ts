import { type Extents, union } from '../common/extent.ts';
import { settlesWithin } from '../common/timing.ts';
import { MiB } from '../common/units.ts';
import { keptUntil } from '../layout/read-plan.ts';
import { impersonal } from '../origin/description.ts';
import { BLOCK_BYTES, blockStart, isSameVersion } from '../store/blocks.ts';
import type { Manifest } from '../store/manifest.ts';
import type { Loan } from './buffer-pool.ts';
import type { PlanReader } from './plan-reader.ts';
import type { ServedFile } from './served-file.ts';
import type { Visit } from './visit.ts';

/** The rest of a download is not kept, so that it does not push out what viewers watch. */
const KEPT_OF_A_DOWNLOAD = 24 * MiB;
/** A download goes as fast as the processor, so its blocks wait this long for it to end. */
const DOWNLOAD_FIRST_MS = 500;

export interface CaptureOptions {
  /** Where the reply ends. */
  readonly end: number;
  /** Whether the bytes are being watched, and so may go to R2 as well. */
  readonly offers: boolean;
  /** The cached video that the file is, or belongs to. For a cold one it waits on the Ledger. */
  video(): Promise<Manifest | undefined>;
  /** Whether the file is a segment of a title for whose every viewer the origin must vouch. */
  isGuarded?: (() => boolean) | undefined;
}

interface Filling {
  readonly loan: Loan;
  readonly from: number;
  readonly to: number;
  file: ServedFile;
  extents: Extents;
  offered: Extents;
}

/**
 * Keeps a reply's far bytes as they pass, a block at a time: in this location's Cache API, and by offering them to
 * the Ledger. It never holds up the reply: with no room or no calls left, the bytes just pass.
 */
export class Capture {
  readonly #visit: Visit;
  readonly #options: CaptureOptions;
  readonly #keeping: Promise<boolean>[] = [];
  #filling: Filling | undefined;
  #video: Promise<Manifest | undefined> | undefined;
  #missedAny = false;
  #passed = 0;
  #isDownload = false;
  readonly #ended = Promise.withResolvers<void>();

  constructor(visit: Visit, options: CaptureOptions) {
    this.#visit = visit;
    this.#options = options;
  }

  /** Takes the chunk that the reader has just given. True if all of it will be offered, which tells the Ledger that it was watched. */
  add({ file, source, position, isDownload }: PlanReader, chunk: Uint8Array): boolean {
    const start = position - chunk.length;
    this.#isDownload = isDownload;
    this.#passed += chunk.length;
    if (isDownload && this.#passed > KEPT_OF_A_DOWNLOAD) return false;
    const { edge, key, source: path, calls } = this.#visit;
    if (source !== 'origin' && source !== 'r2') return false;
    // What one viewer's headers or token fetched is kept only where the origin vouches for each later viewer.
    const isAnyones = !file.viewerHeaders && (path === key || file.guarded || this.#options.isGuarded?.());
    let offered =
      this.#options.offers &&
      source === 'origin' &&
      keptUntil(file.pieces, start, start + 1) === start &&
      edge.reporter.takesPassing(file.partOf ?? key);
    for (let at = start; at < start + chunk.length; ) {
      const filling = isAnyones && !calls.nearLimit ? this.#fillingAt(file, at) : undefined;
      const end = Math.min(start + chunk.length, blockStart(at) + BLOCK_BYTES);
      if (filling?.loan.bytes) {
        filling.loan.bytes.set(chunk.subarray(at - start, end - start), at - filling.from);
        filling.loan.usedAt = Date.now();
        filling.file = file;
        filling.extents = union(filling.extents, [{ start: at, end }]);
        if (offered) filling.offered = union(filling.offered, [{ start: at, end }]);
        if (end === filling.to) this.#flush();
      } else {
        offered = false;
        this.#missedAny = true;
      }
      at = end;
    }
    return offered;
  }

  /** Resolves with whether every far byte is now near. */
  async end(): Promise<boolean> {
    this.#ended.resolve();
    this.#flush();
    return (await Promise.all(this.#keeping)).every(Boolean) && !this.#missedAny;
  }

  #fillingAt(file: ServedFile, from: number): Filling | undefined {
    if (this.#filling?.loan.bytes && from < this.#filling.to) return this.#filling;
    this.#flush();
    const to = Math.min(this.#options.end, blockStart(from) + BLOCK_BYTES);
    const loan = this.#visit.edge.buffers.lend(to - from);
    this.#filling = loan && { loan, from, to, file, extents: [], offered: [] };
    // Asked at once, so that a purge during a long reply cannot give its old bytes a new version.
    this.#video ??= this.#options.video();
    return this.#filling;
  }

  #flush(): void {
    const filling = this.#filling;
    this.#filling = undefined;
    if (!filling) return;
    filling.loan.usedAt = Date.now();
    const keeping = this.#keep(filling).finally(() => this.#visit.edge.buffers.takeBack(filling.loan));
    this.#keeping.push(keeping);
    this.#visit.background(keeping);
  }

  async #keep({ loan, from, file, extents, offered }: Filling): Promise<boolean> {
    const visit = this.#visit;
    const { edge, key } = visit;
    if (this.#isDownload) await settlesWithin(DOWNLOAD_FIRST_MS, this.#ended.promise);
    const video = await this.#video;
    const { bytes } = loan;
    if (!video || !bytes || edge.manifests.isRetired(video.version)) return false;
    if (video.key === key && !isSameVersion(video, file)) return false;

    const { size, validators, headers, freshness, checkedAt = visit.begunAt } = file;
    const withToken = visit.source !== key;
    const described = { size, validators, headers, freshness };
    const description = withToken ? impersonal(described) : described;
    const offers = offered.map(({ start, end }) => {
      // A view would take its whole buffer along.
      const part = end - start === bytes.length ? bytes : bytes.slice(start - from, end - from);
      const offer = {
        video: video.key,
        version: video.version,
        key,
        description,
        checkedAt,
        start,
        bytes: part,
        withToken,
      };
      return edge.reporter.offer(visit, offer);
    });
    const named = { size, validators, key, version: file.version ?? video.version };
    const [isNear] = await Promise.all([
      edge.blocks.keep(visit, named, { extents, description, checkedAt }, bytes, from),
      ...offers,
    ]);
    return isNear;
  }
}
