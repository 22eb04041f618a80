import type { Calls } from '../common/calls.ts';
import { fill } from '../common/chunks.ts';
import { type Extent, type Extents, intersect, subtract, totalBytes } from '../common/extent.ts';
import { Limiter } from '../common/limiter.ts';
import { OriginReader } from '../origin/reader.ts';
import { KV_LAG_MS } from '../store/manifests.ts';
import type { FileRecord } from './files.ts';
import type { FileRun, PackContents, StoredPack } from './holdings.ts';
import type { OriginAccess } from './origin-access.ts';
import type { PackTable } from './pack-table.ts';
import type { PassingBytes } from './passing-bytes.ts';

/** Of a Durable Object's six connections, this leaves one for R2, KV and indexing. */
const READS_AT_ONCE = 5;

export interface PackWriterServices {
  readonly packs: PackTable;
  readonly origin: OriginAccess;
  readonly passing: PassingBytes;
}

/** One job's work on one video. */
export interface PackJob {
  readonly calls: Calls;
  readonly video: string;
  /** The version of the video's own file. */
  readonly version: string;
  fileOf(version: string): FileRecord;
  /** The first failure of each file, by version. */
  readonly errors: Map<string, unknown>;
}

/** Builds packs: from bytes at hand and from the origin, or out of other packs. */
export class PackWriter {
  readonly #services: PackWriterServices;
  readonly #reads = new Limiter(READS_AT_ONCE);

  constructor(services: PackWriterServices) {
    this.#services = services;
  }

  /** A piece that cannot be read is left out, and costs the others nothing. */
  async fill(job: PackJob, contents: PackContents): Promise<void> {
    const { packs } = this.#services;
    const key = packs.reserve(job.video, job.version, contents);
    if (!key) return;
    const buffer = new Uint8Array(totalBytes(contents.pieces));
    let at = 0;
    const reads = contents.pieces.map(async (piece) => {
      const bytes = buffer.subarray(at, at + piece.end - piece.start);
      at += bytes.length;
      return (await this.#read(job, piece, bytes)) ? [{ piece, bytes }] : [];
    });
    const read = (await Promise.all(reads)).flat();
    if (read.length === 0) return packs.abandon(key);
    let length = 0;
    for (const { bytes } of read) {
      if (bytes.byteOffset !== length) buffer.set(bytes, length);
      length += bytes.length;
    }
    const pieces = read.map(({ piece }) => piece);
    await packs.write(job.calls, key, pieces, buffer.subarray(0, length)).catch((error) => fail(job, pieces, error));
  }

  /** Puts what is still wanted of some packs into one. It is copied from R2, not read from the origin again. */
  async repack(job: PackJob, old: readonly StoredPack[], wantedOf: (version: string) => Extents): Promise<void> {
    const { packs } = this.#services;
    const [first] = old;
    try {
      const bodies = await Promise.all(old.map((pack) => packs.read(job.calls, pack)));
      const parts = old.flatMap((pack, at) => wantedParts(pack, bodies[at], wantedOf));
      const contents = { prefixes: first?.prefixes ?? false, place: first?.place ?? 0, pieces: parts };
      // Joined packs hold nothing unwanted, so where there is room they stay until every location has heard.
      const mayStay = old.length > 1 && totalBytes(parts) <= packs.room;
      if (!mayStay) await packs.deleteNow(job.calls, old);
      const key = parts.length > 0 && packs.reserve(job.video, job.version, contents);
      const retire = () => {
        for (const pack of old) packs.doom(pack.key, KV_LAG_MS);
      };
      if (!key) return retire();
      const bytes = await new Blob(parts.map((part) => part.bytes)).bytes();
      await packs.write(job.calls, key, parts, bytes, retire);
    } catch (error) {
      fail(job, [{ version: job.version }], error);
    }
  }

  async #read(job: PackJob, piece: FileRun, into: Uint8Array): Promise<boolean> {
    const file = job.fileOf(piece.version);
    const atHand = this.#services.passing.copy(file.key, file, piece, into);
    try {
      for (const gap of subtract([piece], atHand)) {
        const part = into.subarray(gap.start - piece.start, gap.end - piece.start);
        await this.#reads.run(() => this.#fromOrigin(job, file, gap, part));
      }
      return true;
    } catch (error) {
      fail(job, [piece], error);
      return false;
    }
  }

  async #fromOrigin({ calls, errors }: PackJob, file: FileRecord, extent: Extent, into: Uint8Array): Promise<void> {
    // An origin that has just failed for this file is not asked for each of its other pieces.
    if (errors.has(file.version)) throw errors.get(file.version);
    const { origin } = this.#services;
    const reader = new OriginReader(origin.task(calls, file.source), file, extent);
    try {
      await reader.connect();
      const began = Date.now();
      await fill(reader, into);
      origin.measured(into.length, Date.now() - began);
    } finally {
      reader.cancel();
    }
  }
}

function fail({ errors }: PackJob, pieces: readonly { version: string }[], error: unknown): void {
  for (const { version } of pieces) if (!errors.has(version)) errors.set(version, error);
}

/** None if R2 has lost the pack. */
function wantedParts(pack: StoredPack, body: Uint8Array | undefined, wantedOf: (version: string) => Extents) {
  const parts: (FileRun & { readonly bytes: Uint8Array })[] = [];
  let at = 0;
  for (const piece of pack.pieces) {
    for (const { start, end } of body ? intersect(wantedOf(piece.version), [piece]) : []) {
      const bytes = (body as Uint8Array).subarray(at + start - piece.start, at + end - piece.start);
      parts.push({ version: piece.version, start, end, bytes });
    }
    at += piece.end - piece.start;
  }
  return parts;
}
