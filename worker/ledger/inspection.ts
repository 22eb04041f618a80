import type { Calls } from '../common/calls.ts';
import { gather } from '../common/chunks.ts';
import { sha256, toHex } from '../common/digest.ts';
import { tokenOf } from '../common/token.ts';
import { KiB, MiB } from '../common/units.ts';
import { positionalIndex } from '../media/even-index.ts';
import { indexFile } from '../media/index-file.ts';
import type { ByteSource } from '../media/media-index.ts';
import { isPlaylist, playlistFormat } from '../media/playlist-names.ts';
import type { Description } from '../origin/description.ts';
import { compareMirrors, fingerprint } from '../origin/mirrors.ts';
import { readOwnPlaylist } from '../origin/own-playlist.ts';
import type { OriginClient, OriginTask } from '../origin/pool.ts';
import { type FoundFile, probe, release } from '../origin/probe.ts';
import { readExtent } from '../origin/reader.ts';
import { reasonOf, unsteadyReason } from '../origin/reasons.ts';
import { isStandIn } from '../origin/stand-in.ts';
import { isUnsteady } from '../origin/transfer.ts';
import type { IndexRecord } from '../store/manifest.ts';

/** A little more than the indexer's first read, which it therefore saves. */
const FRONT_BYTES = 65 * KiB;
const LARGE_READ_BYTES = 4 * MiB;
/** A row of SQLite holds 2 MB. */
export const MAX_INDEX_BYTES = 1_900_000;

const STAND_IN = 'The origin redirects to a file that it gives for any path.';

/** Why a file is not cached. */
export interface Declined {
  readonly declined: string;
  /** The origin's status, where that is the reason. */
  readonly status?: number;
  /** A sentence that says more. */
  readonly reason?: string | undefined;
}

/** A file that may be cached. */
export interface Inspected extends ByteSource {
  readonly description: Description;
  readonly checkedAt: number;
}

/** A playlist is always read whole, so it needs none. */
function lacksRanges(source: string, { honoursRanges, description }: FoundFile): boolean {
  return !honoursRanges && !isPlaylist(source, description.headers['content-type']);
}

/** A file is cached only if its validator will still stand when its gaps are read. */
async function hasUnsteadyValidator(
  task: OriginTask,
  { origin, description }: FoundFile,
  front: Uint8Array<ArrayBuffer>,
) {
  const validator = description.validators[origin] ?? '';
  // Mirrors may each have a validator of their own, so their sightings could not be compared.
  if (task.pool.ids.length === 1) {
    task.pool.steadiness.saw(task.path, validator, `${description.size} ${toHex(await sha256(front))}`, Date.now());
  }
  return isUnsteady(task, origin, validator);
}

/** A playlist that is fetched with a token is never stored, so it need not be fit to share. */
async function inspectOwnPlaylist(task: OriginTask): Promise<Inspected | undefined> {
  const checkedAt = Date.now();
  const answer = await probe(task, { first: 0 });
  const playlist = await readOwnPlaylist(task, answer).finally(() => release(answer));
  if (!playlist) return undefined;
  const { description, bytes } = playlist;
  return { description, checkedAt, size: bytes.length, read: async (start, end) => bytes.subarray(start, end) };
}

/** Asks the origin, as nobody in particular, whether a file may be shared. Throws an OriginError if it cannot tell. */
export async function inspect(
  origin: OriginClient,
  calls: Calls,
  source: string,
  { needsRanges = true } = {},
): Promise<Inspected | Declined> {
  const task = origin.task(calls, source);
  const hasToken = tokenOf(source, origin.pool.settings.IGNORE_QUERY) !== '';
  const ownPlaylist = hasToken && playlistFormat(source) && (await inspectOwnPlaylist(task));
  if (ownPlaylist) return ownPlaylist;
  const checkedAt = Date.now();
  const firstBytes = { first: 0, last: FRONT_BYTES - 1 };
  let answer = await probe(task, firstBytes);
  if ('description' in answer && needsRanges && lacksRanges(source, answer)) {
    // Some origins ignore Range only now and then.
    release(answer);
    answer = await probe(task, firstBytes);
  }
  try {
    const reason = reasonOf(answer, origin.pool);
    if ('response' in answer) return { declined: answer.cause, status: answer.response.status, reason };
    const { description, unshareable, body } = answer;
    if (unshareable) return { declined: unshareable, reason };
    if (!body) return { declined: 'empty-file' };
    if (needsRanges && lacksRanges(source, answer)) return { declined: 'origin-ignores-range' };

    if (await isStandIn(task, answer)) return { declined: 'origin-status', status: 403, reason: STAND_IN };

    const front = await gather(body.chunks, body.extent.end);
    origin.traffic.fillBytes += front.length;
    if (await hasUnsteadyValidator(task, answer, front)) {
      return { declined: 'unsteady-validator', reason: unsteadyReason(answer.headers) };
    }
    const read = async (start: number, end: number) => {
      if (end <= front.length) return front.subarray(start, end);
      origin.traffic.fillBytes += end - start;
      return readExtent(task, description, { start, end });
    };
    return { description, checkedAt, size: description.size, read };
  } finally {
    release(answer);
  }
}

/** Indexes several files at once, but holds only one large `moov` in memory at a time. */
export class Indexer {
  #lastLarge: Promise<unknown> = Promise.resolve();

  async recordOf(file: ByteSource): Promise<IndexRecord> {
    const done = Promise.withResolvers<void>();
    let turn: Promise<unknown> | undefined;
    const read = async (start: number, end: number) => {
      if (end - start > LARGE_READ_BYTES && !turn) [turn, this.#lastLarge] = [this.#lastLarge, done.promise];
      await turn;
      return file.read(start, end);
    };
    return indexRecordOf({ size: file.size, read }).finally(done.resolve);
  }
}

async function indexRecordOf(file: ByteSource): Promise<IndexRecord> {
  const indexing = await indexFile(file);
  if ('unindexed' in indexing) return { index: positionalIndex(file.size), unindexed: indexing.unindexed };
  if (JSON.stringify(indexing).length <= MAX_INDEX_BYTES) return indexing;
  return { index: positionalIndex(file.size), unindexed: `The index is larger than ${MAX_INDEX_BYTES} bytes.` };
}

/** With several origins, finds out which of them have the same bytes. */
export async function withMirrors<File extends Description & { readonly fingerprint?: string | undefined }>(
  origin: OriginClient,
  calls: Calls,
  source: string,
  file: File,
): Promise<File> {
  if (origin.pool.ids.length === 1) return file;
  const task = origin.task(calls, source);
  const only = origin.pool.ids.find((id) => file.validators[id]);
  const print = file.fingerprint ?? (await fingerprint({ ...task, only }, file));
  return { ...file, fingerprint: print, validators: await compareMirrors(task, file, print) };
}
