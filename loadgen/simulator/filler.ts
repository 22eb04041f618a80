import { type Extent, intersect, merge, subtract, totalBytes } from '../../worker/common/extent.ts';
import { Pacer } from '../../worker/common/pacer.ts';
import { KV_REWRITES } from '../../worker/common/paces.ts';
import type { PackContents, StoredPack } from '../../worker/ledger/holdings.ts';
import { planPacks, prefixesIn, runsOf, toJoin } from '../../worker/ledger/pack-plan.ts';
import { prefixLength } from '../../worker/policy/adaptive/spacing.ts';
import type { OriginSpeed } from '../../worker/policy/policy.ts';
import { type StoredVideo, VERSION } from './stored-video.ts';
import { FILLS, ROWS } from './worker-constants.ts';
import type { World } from './world.ts';

/** A write to R2 takes about twice as long as a read. */
const WRITE_OVER_READ = 2;

const packOf = ({ prefixes, place }: PackContents, extents: readonly Extent[]): StoredPack => ({
  key: '',
  prefixes,
  place,
  bytes: totalBytes(extents),
  pieces: extents.map(({ start, end }) => ({ version: VERSION, start, end })),
});

/** Brings each video's packs in line with what the policy wants, job by job, with the Ledger's own planner. */
export class Filler {
  readonly #world: World;
  readonly #origin: OriginSpeed;
  readonly #rewrites = new Pacer(KV_REWRITES.burst, KV_REWRITES.intervalMs / 1000);
  /** When the origin reads that have been begun leave room for another. */
  #readsFreeAt = Number.NEGATIVE_INFINITY;
  #busyUntil = Number.NEGATIVE_INFINITY;

  constructor(world: World, origin: OriginSpeed) {
    this.#world = world;
    this.#origin = origin;
  }

  /** The policy has changed what it wants of the video. */
  follow(stored: StoredVideo): void {
    const { agenda, conditions, tally } = this.#world;
    tally.rowsWritten += ROWS.newWant;
    if (stored.isFilling) return;
    stored.isFilling = true;
    agenda.after(conditions.fillLag, () => this.#work(stored));
  }

  #work(stored: StoredVideo): void {
    const { agenda, conditions, tally, now } = this.#world;
    const unwanted = [
      ...new Set(
        subtract(stored.kept, stored.video.kept).flatMap((run) => stored.piecesIn(run).map(({ pack }) => pack)),
      ),
    ];
    const doomed = unwanted.filter((pack) => stored.wantedOf(pack).length === 0);
    const trimmed = unwanted.filter((pack) => !doomed.includes(pack)).slice(0, FILLS.packsAJob);
    const fills = this.#plan(stored, FILLS.packsAJob - trimmed.length);
    const joined =
      trimmed.length + fills.length === 0 ? toJoin(stored.packs.filter((pack) => !doomed.includes(pack))) : [];

    const old = new Set([...doomed, ...trimmed, ...joined]);
    const made = [
      ...trimmed.map((pack) => packOf(pack, stored.wantedOf(pack))),
      ...fills.map((contents) => packOf(contents, contents.pieces)),
      ...(joined[0]
        ? [
            packOf(
              joined[0],
              joined.flatMap(({ pieces }) => pieces),
            ),
          ]
        : []),
    ];
    if (old.size + made.length === 0) {
      this.#settle(stored);
      return;
    }
    const repacking = trimmed.length + joined.length > 0 ? conditions.storeDelay : 0;
    const endsAt = now + Math.max(this.#read(stored, fills), repacking) + WRITE_OVER_READ * conditions.storeDelay;
    tally.r2Reads += trimmed.length + joined.length;
    tally.r2Writes += made.length;
    tally.rowsWritten += ROWS.job + ROWS.newPack * made.length + ROWS.deletedPack * old.size;
    tally.rowsWritten += this.#titleRows(stored, fills);
    this.#keepAlarmUntil(endsAt);
    agenda.at(endsAt, () => {
      stored.replace(old, made);
      this.#work(stored);
    });
  }

  #titleRows({ video }: StoredVideo, fills: readonly PackContents[]): number {
    const { titleSegment } = this.#world.conditions;
    if (titleSegment === undefined) return 0;
    const segments = totalBytes(fills.flatMap(({ pieces }) => pieces)) / (titleSegment * video.layout.byteRate);
    return ROWS.titleJob + ROWS.titleSegment * segments;
  }

  #plan({ video: { layout, kept: wanted }, kept }: StoredVideo, most: number): PackContents[] {
    const missing = subtract(wanted, kept);
    if (missing.length === 0) return [];
    // Only the surroundings of a missing byte say whether it is a prefix's, and the rest would take time.
    const margin = 2 * layout.segmentBytes;
    const around = merge(missing.map(({ start, end }) => ({ start: start - margin, end: end + margin })));
    const prefixes = prefixesIn(layout, intersect(wanted, around), prefixLength(layout, this.#origin, 1, 0));
    const opening = layout.opening();
    const placeOf = (run: Extent) => (intersect(opening, [run]).length > 0 ? 0 : run.start / layout.index.size);
    return planPacks(runsOf(VERSION, missing, prefixes, placeOf), Number.POSITIVE_INFINITY, most);
  }

  /** Reads what no viewer has brought, and says how long that takes. All videos share a few connections. */
  #read(stored: StoredVideo, fills: readonly PackContents[]): number {
    const { tally, now } = this.#world;
    const pieces = fills.flatMap((contents) => contents.pieces);
    const reads = pieces.flatMap((piece) => subtract([piece], stored.atHand));
    stored.atHand = subtract(stored.atHand, merge(pieces));
    if (reads.length === 0) return 0;
    tally.fillBytes += totalBytes(reads);
    tally.originReads += reads.length;
    const { delaySeconds, bytesPerSecond } = this.#origin;
    const times = reads.map(({ start, end }) => delaySeconds + (end - start) / bytesPerSecond);
    const shared = times.reduce((sum, time) => sum + time) / FILLS.readsAtOnce;
    const beginsAt = Math.max(now, this.#readsFreeAt);
    this.#readsFreeAt = beginsAt + shared;
    return beginsAt - now + Math.max(shared, ...times);
  }

  #keepAlarmUntil(end: number): void {
    const { tally, now } = this.#world;
    if (now > this.#busyUntil) {
      tally.ledgerCalls++;
      tally.rowsWritten += ROWS.alarm;
    }
    this.#busyUntil = Math.max(this.#busyUntil, end);
  }

  #settle(stored: StoredVideo): void {
    const { tally, now } = this.#world;
    stored.isFilling = false;
    stored.atHand = [];
    if (stored.publishAt > now) return;
    stored.publishAt = this.#rewrites.book(now);
    tally.kvWrites++;
    tally.rowsWritten += ROWS.kvWrite;
    // A write that has to wait for its turn needs an alarm of its own.
    if (stored.publishAt > now) tally.ledgerCalls++;
  }
}
