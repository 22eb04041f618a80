import type { Calls } from '../../common/calls.ts';
import type { Batch } from '../../ledger/batch.ts';
import { type Declined, MAX_INDEX_BYTES } from '../../ledger/inspection.ts';
import type { PluginServices } from '../../ledger/services.ts';
import { compareVersion } from '../../origin/description.ts';
import { manifestKey, newVersion } from '../../store/names.ts';
import { chooseRenditions } from '../parse/choice.ts';
import { packTitle } from '../parse/packing.ts';
import { declinedBy, PlaylistError } from '../parse/title.ts';
import { TitleFiles } from '../parse/title-files.ts';
import { TitlePlan } from '../parse/title-plan.ts';
import { type Claims, titleFileRecord } from './claims.ts';
import type { FolderTable } from './folder-table.ts';
import { HEADROOM } from './progress.ts';
import { readTitle } from './reading.ts';
import type { SegmentAccess } from './segment-access.ts';
import type { Seen } from './title-reader.ts';

/** Each costs a record in KV. Segments in further folders are found only by isolates that know the title. */
const MAX_FOLDERS = 128;

interface AdmissionServices extends PluginServices {
  readonly claims: Claims;
  readonly folders: FolderTable;
  readonly segments: SegmentAccess;
}

/** A media playlist or a single file of segments may have been taken for a video before its title was known. */
function absorb(
  { db, videos }: AdmissionServices,
  batch: Batch,
  titleFiles: TitleFiles,
  prefixes: readonly string[],
): void {
  for (const prefix of prefixes) {
    const under = db.query<{ key: string }>(
      'SELECT key FROM videos WHERE key >= ? AND key <= ?',
      prefix,
      `${prefix}\u{10ffff}`,
    );
    // Its copies are still right, so no location need doubt its manifests.
    for (const { key } of under) if (titleFiles.has(key)) videos.drop(batch, key, false);
  }
}

/** Another title may hold an older version of a playlist that this one has just been read from. */
function dropOutdated(
  { files, videos, origin }: AdmissionServices,
  batch: Batch,
  key: string,
  { description, source }: Seen,
): void {
  const held = files.get(key);
  // What one token gets is no sign that the file has changed.
  if (!held || held.record.guarded || source !== key) return;
  const [[sender, validator] = ['', '']] = Object.entries(description.validators);
  const reply = { origin: sender, validator: validator ?? '', size: description.size };
  if (compareVersion(held.record, reply, origin.pool.ids) === 'changed') videos.drop(batch, held.video);
}

async function prepare(services: AdmissionServices, calls: Calls, key: string, source: string) {
  const { title, listings, sources, guardsSegments } = await readTitle(services, calls, key, source);
  const choice = { kept: chooseRenditions(title), opened: [], scale: HEADROOM };
  const record = { index: new TitlePlan(title, choice).index, title: packTitle(title) };
  // A later plan may have longer numbers in it.
  if (JSON.stringify(record).length > 0.9 * MAX_INDEX_BYTES)
    throw new PlaylistError("The title's list of segments is too large to store.");
  const titleFiles = new TitleFiles(title);
  const prefixes = titleFiles.prefixes().slice(0, MAX_FOLDERS);
  const [version, folders, names] = await Promise.all([
    newVersion(services.shard, key),
    services.folders.named(prefixes),
    Promise.all(Array.from(listings.keys(), manifestKey)),
  ]);

  return (batch: Batch) => {
    const { db, files, videos, claims } = services;
    absorb(services, batch, titleFiles, prefixes);
    for (const [file, seen] of listings) dropOutdated(services, batch, file, seen);
    videos.add(batch, key, version, record);
    db.query('INSERT INTO titles (key) VALUES (?)', key);
    services.folders.add(key, folders);
    for (const [at, [file, seen]] of [...listings].entries()) {
      const part = titleFileRecord({ key, version }, file, names[at] as string, seen);
      if (file === key)
        files.add(key, { ...part, version, title: { choice, stored: [], ...(guardsSegments && { guardsSegments }) } });
      else if (!files.get(file)) files.add(key, part);
      claims.addListing(key, file);
    }
    if (guardsSegments) services.segments.remember({ version, source: listings.get(key)?.source ?? key }, sources);
    for (const { path, reason } of title.leftOut ?? []) {
      services.notCached.add(path, { declined: 'part-refused', reason });
      services.log('warn', 'not-cached', { cause: 'part-refused', path, error: reason });
    }
  };
}

/** Reads a title from the origin and puts it in the Ledger, or says why not. `replay` runs in the same transaction. */
export async function admitTitle(
  services: AdmissionServices,
  calls: Calls,
  key: string,
  source: string,
  replay: (batch: Batch) => void,
): Promise<Declined | undefined> {
  try {
    const add = await prepare(services, calls, key, source);
    // A media playlist's master may have come in meanwhile.
    if (services.files.get(key)) return undefined;
    services.videos.batch((batch) => {
      add(batch);
      replay(batch);
    });
    return undefined;
  } catch (error) {
    if (!(error instanceof PlaylistError)) throw error;
    return declinedBy(error);
  }
}
