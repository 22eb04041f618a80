import { covers, type Extents, intersect, totalBytes } from '../../common/extent.ts';
import { REFUSED } from '../../ledger/backlog.ts';
import type { Database } from '../../ledger/database.ts';
import type { PackTable } from '../../ledger/pack-table.ts';
import type { Choice } from '../../media/title-index.ts';
import { type TitlePlan, WHOLE_FILE } from '../parse/title-plan.ts';

/** Estimates are set this far above the truth, so that the policy never wants more than the budget can hold. */
export const HEADROOM = 1.1;
/** An estimate that is too high by this factor, and these bytes besides, is worth another plan. */
const WASTEFUL = 1.4;
const NEGLIGIBLE_BYTES = 100_000;
/** With more of a title's files refused than this, the rest say too little of its size. */
const MOST_REFUSED_SHARE = 0.1;

type Row = {
  file: string;
  wanted: string;
  claimDue: number | null;
  failures: number;
  fileDue: number | null;
  video: string;
  version: string | null;
  size: number | null;
};

const SELECT = `SELECT file, claims.wanted, claims.due AS claimDue, claims.failures, files.due AS fileDue,
  video, version, record ->> 'size' AS size FROM claims LEFT JOIN files ON files.key = claims.file WHERE title = ?`;

/** How far the filling of one title has got. */
export class Progress {
  /** In true bytes, as far as the files' sizes are known. */
  readonly wantedBytes: number = 0;
  readonly storedBytes: number = 0;
  readonly fileCount: number = 0;
  /** When work on any of the files is next due. The title's own file is left out, since it carries this news. */
  readonly due: number | undefined;
  readonly #files = new Map<string, { readonly size: number; readonly wanted: Extents; readonly stored: Extents }>();
  readonly #refused: number = 0;

  constructor(db: Database, packs: PackTable, title: string) {
    for (const row of db.query<Row>(SELECT, title)) {
      const { file, wanted: claimed, claimDue, fileDue, video, version, size } = row;
      const isRefused = row.failures >= REFUSED;
      if (isRefused && version === null) this.#refused++;
      const due = file === title ? null : isRefused ? fileDue : (claimDue ?? fileDue);
      if (due !== null) this.due = Math.min(due, this.due ?? due);
      this.fileCount++;
      if (version === null || size === null) continue;
      const wanted = intersect(JSON.parse(claimed), [{ start: 0, end: size }]);
      const stored = intersect(packs.of(video).stored(version), wanted);
      this.#files.set(file, { size, wanted, stored });
      this.wantedBytes += totalBytes(wanted);
      this.storedBytes += totalBytes(stored);
    }
  }

  /** The choice with its estimates of size put right, if they are too low at all or too high by much. */
  corrected(plan: TitlePlan, choice: Choice, kept: Extents): Choice | undefined {
    const isKnown = this.#files.size + this.#refused === this.fileCount;
    if (!isKnown || this.#refused > MOST_REFUSED_SHARE * this.fileCount) return undefined;
    const { opening } = plan.index;
    const trueSize = ([url, extents]: [string, Extents]) =>
      totalBytes(intersect(extents, this.#files.get(url)?.wanted ?? []));
    const openingBytes = covers(kept, opening)
      ? [...plan.files(opening)].reduce((sum, file) => sum + trueSize(file), 0)
      : 0;
    const slotBytes = this.wantedBytes - openingBytes;
    const estimate = totalBytes(plan.extentsOf(plan.slotsIn(kept)));
    const planned = estimate + (openingBytes > 0 ? totalBytes(opening) : 0);
    if (this.wantedBytes <= planned && planned <= this.wantedBytes * WASTEFUL + NEGLIGIBLE_BYTES) return undefined;
    const scale = choice.scale * (slotBytes > 0 && estimate > 0 ? (slotBytes / estimate) * HEADROOM : 1);
    const corrected = { ...choice, scale, openingBytes: openingBytes || totalBytes(opening) };
    return scale === choice.scale && corrected.openingBytes === totalBytes(opening) ? undefined : corrected;
  }

  /** The slots of `kept` whose every byte is stored. */
  stored(plan: TitlePlan, kept: Extents): Extents {
    const isStored = (slot: number) =>
      plan.resources(slot).every(({ url, range = WHOLE_FILE }) => {
        const file = this.#files.get(url);
        return file && covers(file.stored, [{ start: range.start, end: Math.min(range.end, file.size) }]);
      });
    return plan.extentsOf(plan.slotsIn(kept).filter(isStored));
  }
}
