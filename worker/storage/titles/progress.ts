import { covers, type Extents, intersect, merge, totalBytes } from '../../common/extent.ts';
import { type TitlePlan, WHOLE_FILE } from '../../media/titles/title-plan.ts';
import type { Database } from '../ledger/database.ts';
import type { Stock } from '../ledger/stock.ts';

type Row = {
  file: string;
  wanted: string;
  claimDue: number | null;
  fileDue: number | null;
  version: string | null;
  size: number | null;
};

const SELECT = `SELECT file, claims.wanted, claims.due AS claimDue, files.due AS fileDue, version, record ->> 'size' AS size
  FROM claims LEFT JOIN files ON files.key = claims.file WHERE title = ?`;

/** How far the filling of one title has got. */
export class Progress {
  /** In true bytes, as far as the files' sizes are known. */
  readonly wantedBytes: number = 0;
  readonly storedBytes: number = 0;
  /** Whether every file's size is known. */
  readonly sized: boolean = true;
  /** When work on any of the files is next due. The title's own file is left out, since it carries this news. */
  readonly due: number | undefined;
  readonly #files = new Map<string, { readonly size: number; readonly stored: Extents }>();

  constructor(db: Database, stock: Stock, title: string) {
    for (const { file, wanted: claimed, claimDue, fileDue, version, size } of db.query<Row>(SELECT, title)) {
      const due = file === title ? null : (claimDue ?? fileDue);
      if (due !== null) this.due = Math.min(due, this.due ?? due);
      if (version === null || size === null) {
        this.sized = false;
        continue;
      }
      const wanted = intersect(JSON.parse(claimed), [{ start: 0, end: size }]);
      const stored = fileDue === null ? wanted : intersect(merge(stock.stored(version)), wanted);
      this.#files.set(file, { size, stored });
      this.wantedBytes += totalBytes(wanted);
      this.storedBytes += totalBytes(stored);
    }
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
