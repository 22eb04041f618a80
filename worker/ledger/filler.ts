import type { Calls } from '../common/calls.ts';
import { covers, type Extent, type Extents, intersect, subtract, totalBytes } from '../common/extent.ts';
import type { Log } from '../common/log.ts';
import { isFault, OriginError } from '../origin/origin.ts';
import { prefixLength } from '../policy/adaptive/spacing.ts';
import { MAX_PACK_BYTES } from '../store/manifest.ts';
import type { FileRecord, Files, StoredFile } from './files.ts';
import type { PackContents, StoredPack } from './holdings.ts';
import { CALLS_A_JOB, type Job, type JobQueue, retryPause } from './job-runner.ts';
import { type PlannedRun, planPacks, prefixesIn, runsOf, toJoin } from './pack-plan.ts';
import { type PackJob, PackWriter, type PackWriterServices } from './pack-writer.ts';
import type { Publisher } from './publisher.ts';
import type { TitleSeam } from './title-seam.ts';
import type { Videos } from './videos.ts';

/** These bound the memory of fills, and let videos take turns. */
const VIDEOS_AT_ONCE = 2;
const PACKS_A_JOB = 2;
const LONGEST_RETRY_MS = 600_000;
/** A title's files become known a few at a time, and are gathered for this long rather than make a small pack. */
const GATHER_MS = 300;
/** A video that is always being filled is published all the same. */
const LONGEST_UNPUBLISHED_MS = 30_000;
const REMEMBERED_FAULTS = 1000;

export interface FillerServices extends PackWriterServices {
  readonly files: Files;
  readonly videos: Videos;
  readonly titles: TitleSeam;
  readonly publisher: Publisher;
  readonly log: Log;
  /** The origin no longer has the version that is cached. */
  onChanged(file: StoredFile): void;
}

const wantsOf = (files: readonly StoredFile[]) => {
  const wants = new Map(files.map(({ record, wanted }) => [record.version, wanted]));
  return (version: string): Extents => wants.get(version) ?? [];
};

const holdsUnwanted = ({ pieces }: StoredPack, wantedOf: (version: string) => Extents) =>
  pieces.some((piece) => !covers(wantedOf(piece.version), [piece]));

/** Brings each video's packs in line with what is wanted of its files, and has its manifest published. */
export class Filler implements JobQueue {
  /** Why each failing file last failed, for those who wait on it. */
  readonly faults = new Map<string, string>();
  readonly #services: FillerServices;
  readonly #writer: PackWriter;
  readonly #busy = new Set<string>();

  constructor(services: FillerServices) {
    this.#services = services;
    this.#writer = new PackWriter(services);
  }

  dueAt(): number | undefined {
    return this.#next()?.due;
  }

  take(now: number): Job | undefined {
    const next = this.#next();
    if (!next || next.due > now) return undefined;
    this.#busy.add(next.video);
    return (calls) => this.#reconcile(calls, next.video).finally(() => this.#busy.delete(next.video));
  }

  #next() {
    return this.#busy.size < VIDEOS_AT_ONCE ? this.#services.files.nextDue(this.#busy) : undefined;
  }

  async #reconcile(calls: Calls, video: string): Promise<void> {
    const { files, packs, publisher } = this.#services;
    const before = files.ofVideo(video);
    const records = new Map(before.map(({ record }) => [record.version, record]));
    const own = before.find(({ record }) => record.key === video);
    const job: PackJob = {
      calls,
      video,
      version: (own ?? (before[0] as StoredFile)).record.version,
      fileOf: (version) => records.get(version) as FileRecord,
      errors: new Map(),
    };
    const packsBefore = packs.of(video).packs.map(({ key }) => key);
    const most = calls.left >= CALLS_A_JOB * PACKS_A_JOB * VIDEOS_AT_ONCE ? PACKS_A_JOB : 1;

    const wantedOf = wantsOf(before);
    const trims = this.#toTrim(video, wantedOf).slice(0, most);
    const ready = before.filter(({ due, failures }) => failures === 0 || (due ?? 0) <= Date.now());
    const missing = this.#missingRuns(video, ready);
    const { fills, gathering } = this.#plan(video, missing, most - trims.length);
    const joined = trims.length + missing.length === 0 ? toJoin(packs.of(video).packs) : [];
    // A pack may be deleted before its successor is written. A manifest made in between would lack what both hold.
    if (trims.length + joined.length > 0) publisher.manifestOf(video);
    await Promise.all([
      ...trims.map((pack) => this.#writer.repack(job, [pack], wantedOf)),
      ...fills.map((contents) => this.#writer.fill(job, contents)),
      joined.length > 0 && this.#writer.repack(job, joined, wantedOf),
    ]);

    const progressed = String(packs.of(video).packs.map(({ key }) => key)) !== String(packsBefore);
    const tried = new Set(ready.map(({ record }) => record.version));
    this.#conclude(job, tried, progressed ? 0 : gathering ? GATHER_MS : undefined);
    if (progressed) this.#services.titles.packsChanged(video);
  }

  /** Dooms the packs that hold nothing wanted, and gives those that hold both. */
  #toTrim(video: string, wantedOf: (version: string) => Extents): StoredPack[] {
    const { packs } = this.#services;
    return packs.of(video).packs.filter((pack) => {
      if (pack.pieces.some((piece) => intersect(wantedOf(piece.version), [piece]).length > 0)) {
        return holdsUnwanted(pack, wantedOf);
      }
      packs.doom(pack.key);
      return false;
    });
  }

  #missingOf({ video, record, wanted }: StoredFile): Extents {
    return subtract(wanted, this.#services.packs.of(video).stored(record.version));
  }

  #missingRuns(video: string, files: readonly StoredFile[]): PlannedRun[] {
    const { videos, titles, origin } = this.#services;
    const lacking = files
      .map((file) => ({ file, missing: this.#missingOf(file) }))
      .filter(({ missing }) => missing.length > 0);
    const held = lacking.length > 0 ? videos.keptOf(video) : undefined;
    if (!held) return [];
    const { layout, kept } = held;
    const prefixes = prefixesIn(layout, kept, prefixLength(layout, origin.speed, 1, 0));
    const byFile = titles.filesOf(video, prefixes);
    const places = new Map([...(byFile?.keys() ?? [])].map((key, at, { length }) => [key, at / length]));
    const opening = layout.opening();
    return lacking.flatMap(({ file: { record }, missing }) => {
      const placeOf = (run: Extent) => {
        if (byFile) return places.get(record.key) ?? 1;
        return intersect(opening, [run]).length > 0 ? 0 : run.start / record.size;
      };
      return runsOf(record.version, missing, byFile ? (byFile.get(record.key) ?? []) : prefixes, placeOf);
    });
  }

  #plan(video: string, missing: readonly PlannedRun[], most: number): { fills: PackContents[]; gathering: boolean } {
    const { packs, titles } = this.#services;
    if (totalBytes(missing) > packs.room) packs.makeRoom();
    const fills = planPacks(missing, packs.room, most);
    const last = fills.at(-1);
    const isAll = totalBytes(fills.flatMap(({ pieces }) => pieces)) === totalBytes(missing);
    const isSmall = last?.prefixes && isAll && totalBytes(last.pieces) < MAX_PACK_BYTES / 2;
    const gathering = Boolean(isSmall && titles.isDescribing(video));
    return { fills: gathering ? fills.slice(0, -1) : fills, gathering };
  }

  /** `pauseMs` is how soon to go on, or undefined if nothing could be done. */
  #conclude({ video, version, errors }: PackJob, tried: ReadonlySet<string>, pauseMs: number | undefined): void {
    const { files, packs, passing, publisher, titles } = this.#services;
    const after = files.ofVideo(video);
    const changed = after.find(({ record }) => isFault(errors.get(record.version), 'file-changed'));
    if (changed) this.#services.onChanged(changed);
    // A pack that was being written when its video was dropped has only its writer to doom it.
    if (after.length === 0) packs.doomVideo(video);
    if (changed || after.length === 0) return;

    const wantedOf = wantsOf(after);
    const held = packs.of(video).packs;
    const isUntidy = held.some((pack) => holdsUnwanted(pack, wantedOf)) || toJoin(held).length > 0;
    let isRetry = pauseMs !== 0;
    for (const file of after) {
      const { key } = file.record;
      const missing = this.#missingOf(file);
      const isSettled = missing.length === 0 && !(isUntidy && key === video);
      if (file.due !== null && file.failures === 0) isRetry = false;
      if (file.due !== null) passing.release(key, missing);
      if (isSettled) {
        this.faults.delete(key);
        if (file.due !== null) files.reschedule(key, null, 0);
      } else if (tried.has(file.record.version)) {
        this.#retry(file, errors.get(file.record.version), pauseMs);
      }
    }

    const own = after.find(({ record }) => record.version === version);
    // A retry that changed nothing has nothing new to say.
    if (isRetry && own?.publishedAt !== 0) return;
    publisher.revise(video);
    // Until a fill is done, the locations that use the video hear of it from the Ledger.
    const isFilling = files.areDue(video, true) || titles.isFilling(video);
    const waitedMs = Date.now() - (own ? own.publishedAt || own.record.checkedAt : 0);
    if (!isFilling || waitedMs > LONGEST_UNPUBLISHED_MS) publisher.publish(video);
  }

  #retry({ record: { key }, video, due, failures }: StoredFile, error: unknown, pauseMs: number | undefined): void {
    const { files, log } = this.#services;
    if (error) {
      const cause = error instanceof OriginError ? error.fault : 'r2-failed';
      log('warn', 'fill-failed', { cause, path: key, error });
      if (this.faults.size < REMEMBERED_FAULTS) this.faults.set(key, cause);
    }
    if (error || pauseMs === undefined) {
      files.reschedule(key, Date.now() + retryPause(failures, LONGEST_RETRY_MS), failures + 1);
      return;
    }
    this.faults.delete(key);
    // A title's waiting files are left as they are, since each write of a row is billed.
    const isWaiting = due !== null && failures === 0 && pauseMs === 0 && video !== key;
    if (!isWaiting) files.reschedule(key, Date.now() + pauseMs, 0);
  }
}
