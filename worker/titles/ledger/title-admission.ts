import type { Calls } from '../../common/calls.ts';
import { type Declined, MAX_INDEX_BYTES } from '../../ledger/inspection.ts';
import type { Batch } from '../../ledger/videos.ts';
import { compareVersion } from '../../origin/description.ts';
import type { Settings } from '../../settings.ts';
import { manifestKey, newVersion } from '../../store/manifest.ts';
import { chooseRenditions } from '../parse/choice.ts';
import { packTitle } from '../parse/packing.ts';
import { ManifestError } from '../parse/title.ts';
import { TitleParts } from '../parse/title-files.ts';
import { TitlePlan } from '../parse/title-plan.ts';
import { partRecord } from './claims.ts';
import { HEADROOM } from './progress.ts';
import { readTitle, type Seen } from './reading.ts';
import type { Titles, TitlesParts } from './titles.ts';

/** Each costs a record in KV. Segments in further folders are found only by isolates that know the title. */
const MAX_FOLDERS = 128;

export const TITLE_PART: Declined = {
  declined: 'title-part',
  reason: 'It is part of an HLS or DASH title; name the master playlist or the MPD.',
};

export interface TitleAdmissionParts extends TitlesParts {
  readonly settings: Settings;
  readonly titles: Titles;
}

/** A media playlist or a single file of segments may have been taken for a video before its title was known. */
function absorb(
  { db, videos }: TitleAdmissionParts,
  batch: Batch,
  parts: TitleParts,
  prefixes: readonly string[],
): void {
  for (const prefix of prefixes) {
    const under = db.query<{ key: string }>(
      'SELECT key FROM videos WHERE key >= ? AND key <= ?',
      prefix,
      `${prefix}\u{10ffff}`,
    );
    for (const { key } of under) if (parts.has(key)) videos.drop(batch, key);
  }
}

/** Another title may hold an older version of a playlist that this one has just been read from. */
function dropOutdated(
  { files, videos, origin }: TitleAdmissionParts,
  batch: Batch,
  key: string,
  { description }: Seen,
): void {
  const held = files.get(key);
  const [[sender, validator] = ['', '']] = Object.entries(description.validators);
  const reply = { origin: sender, validator: validator ?? '', size: description.size };
  if (held && compareVersion(held.record, reply, origin.pool.ids) === 'changed') videos.drop(batch, held.video);
}

async function prepare(parts: TitleAdmissionParts, calls: Calls, key: string, source: string) {
  const { title, listings } = await readTitle(parts, calls, key, source);
  const choice = { kept: chooseRenditions(title), opened: [], scale: HEADROOM };
  const record = { index: new TitlePlan(title, choice).index, title: packTitle(title) };
  // A later plan may have longer numbers in it.
  if (JSON.stringify(record).length > 0.9 * MAX_INDEX_BYTES)
    throw new ManifestError("The title's list of segments is too large to store.");
  const titleParts = new TitleParts(title);
  const prefixes = titleParts.prefixes().slice(0, MAX_FOLDERS);
  const [version, folders, names] = await Promise.all([
    newVersion(parts.shard, key),
    parts.titles.folders.named(prefixes),
    Promise.all(Array.from(listings.keys(), manifestKey)),
  ]);

  return (batch: Batch) => {
    const { db, files, videos, titles } = parts;
    absorb(parts, batch, titleParts, prefixes);
    for (const [file, seen] of listings) dropOutdated(parts, batch, file, seen);
    videos.add(batch, key, version, record);
    db.query('INSERT INTO titles (key) VALUES (?)', key);
    titles.folders.add(key, folders);
    for (const [at, [file, seen]] of [...listings].entries()) {
      const part = partRecord({ key, version }, file, names[at] as string, seen);
      if (file === key)
        files.add(key, { ...part, version, source, guarded: source !== key, title: { choice, stored: [] } });
      else if (!files.get(file)) files.add(key, part);
      titles.claims.addListing(key, file);
    }
  };
}

/** Reads a title from the origin and puts it in the Ledger, or says why not. `replay` runs in the same transaction. */
export async function admitTitle(
  parts: TitleAdmissionParts,
  calls: Calls,
  key: string,
  source: string,
  replay: (batch: Batch) => void,
): Promise<Declined | undefined> {
  try {
    const add = await prepare(parts, calls, key, source);
    // A media playlist's master may have come in meanwhile.
    if (parts.files.get(key)) return undefined;
    parts.videos.batch((batch) => {
      add(batch);
      replay(batch);
    });
    return undefined;
  } catch (error) {
    if (!(error instanceof ManifestError)) throw error;
    return { declined: 'unusable-manifest', reason: error.message };
  }
}
