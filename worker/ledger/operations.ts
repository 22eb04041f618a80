import { Calls } from '../common/calls.ts';
import { totalBytes } from '../common/extent.ts';
import { sleep } from '../common/timing.ts';
import { isPlaylist } from '../media/playlist-names.ts';
import type { Manifest } from '../store/manifest.ts';
import type { Warrant } from './admission.ts';
import { LASTING_FAILURES } from './backlog.ts';
import type { StoredFile } from './files.ts';
import type { Declined } from './inspection.ts';
import type { Services } from './services.ts';
import { TITLE_FILE } from './title-seam.ts';

const POLL_MS = 40;
const WARM_WAIT_MS = 600_000;
const PURGE_WAIT_MS = 20_000;
const PURGES_A_CALL = 500;

export interface WarmOrder {
  readonly key: string;
  readonly source: string;
  readonly wait: boolean;
  readonly strength: number | undefined;
}

export interface Warmed {
  readonly manifest: Manifest;
  readonly size: number;
  readonly done: boolean;
  readonly wantedBytes: number;
  readonly storedBytes: number;
  /** Why the work keeps failing, if it does. */
  readonly fault: string | undefined;
  /** The paths of a title's parts that cannot be cached. */
  readonly leftOut: readonly string[];
}

export interface Purged {
  readonly videos: { readonly key: string; readonly version: string }[];
  /** Of all their files. */
  readonly versions: string[];
  /** More videos match; call again. */
  readonly more: boolean;
}

export async function until(condition: () => boolean, milliseconds: number): Promise<void> {
  const deadline = Date.now() + milliseconds;
  while (!condition() && Date.now() < deadline) await sleep(POLL_MS);
}

/** A video's own file. A media playlist stands for its title; a segment stands for nothing. */
export function videoAt({ files }: Services, key: string): StoredFile | undefined {
  const file = files.get(key);
  if (!file || file.video === key) return file;
  return isPlaylist(key, file.record.headers['content-type']) ? files.get(file.video) : undefined;
}

/** Takes a video in for a caller who waits on it, or takes it in anew if it is a title that has been mended. */
export async function admitNow(
  { admission, titles, files, repairs, settings }: Services,
  key: string,
  source: string,
  warrant: Warrant,
): Promise<Declined | undefined> {
  const calls = new Calls(settings.CALL_LIMIT);
  const known = files.get(key);
  if (known && warrant === 'operator' && source !== key) repairs.takeToken(known, source);
  if (known && (warrant === 'watched' || warrant === 'operator')) {
    await titles.dropIfMended(calls, key, warrant === 'operator');
  }
  return admission.admit(calls, key, source, warrant);
}

function faultOf({ files, filler, titles, outbox }: Services, video: string): string | undefined {
  for (const [key, fault] of filler.faults) {
    const file = files.get(key);
    if (file?.video === video && file.failures >= LASTING_FAILURES) return fault;
  }
  return titles.fault(video, LASTING_FAILURES) ?? (outbox.failures >= LASTING_FAILURES ? 'kv-failed' : undefined);
}

export async function warm(services: Services, order: WarmOrder): Promise<Warmed | Declined> {
  const { videos, titles, files, packs, outbox, publisher, jobs } = services;
  const declined = await admitNow(services, order.key, order.source, 'operator');
  const key = videoAt(services, order.key)?.video;
  if (declined || key === undefined) return declined ?? TITLE_FILE;
  videos.batch((batch) => {
    titles.prepareWarm(batch, key);
    const video = batch.store.get(key);
    if (video) batch.runner.warm(video, batch.now, order.strength);
  });
  for (const { record, failures } of files.ofVideo(key)) if (failures > 0) files.touch(record.key);
  await jobs.wake();

  const isFilled = () => !titles.isBusy(key) && !files.areDue(key);
  const isPublishing = () => outbox.holds(files.get(key)?.record.name ?? '');
  const done = () => isFilled() && !isPublishing();
  const waitUntil = (holds: () => boolean) =>
    until(() => holds() || faultOf(services, key) !== undefined, WARM_WAIT_MS);
  if (order.wait) {
    await waitUntil(isFilled);
    outbox.hurry(files.get(key)?.record.name ?? '');
    await jobs.wake();
    await waitUntil(done);
  }
  const file = files.get(key);
  if (!file) return { declined: 'file-changed' };
  const { version } = file.record;
  const progress = titles.progress(key) ?? {
    wantedBytes: totalBytes(file.wanted),
    storedBytes: totalBytes(packs.of(key).stored(version)),
  };
  return {
    manifest: publisher.manifestOf(key) as Manifest,
    size: videos.indexed(version).layout.index.size,
    done: done(),
    wantedBytes: progress.wantedBytes,
    storedBytes: progress.storedBytes,
    fault: done() ? titles.fault(key, LASTING_FAILURES) : faultOf(services, key),
    leftOut: titles.leftOut(key),
  };
}

/** Forgets the video of one file, or of each whose key begins with `name`. Waits a while for KV and R2 to let go. */
export async function purge(services: Services, name: string, isPrefix: boolean): Promise<Purged> {
  const { videos, files, outbox, packs, passing, admission, jobs } = services;
  const keys = files.videosBetween(name, isPrefix ? `${name}\u{10ffff}` : name, PURGES_A_CALL);
  const manifests = keys.flatMap((key) => files.ofVideo(key).map(({ record }) => record.name));
  const purged = keys.map((key) => ({ key, version: files.get(key)?.record.version ?? '' }));
  const versions = videos.batch((batch) => keys.flatMap((key) => videos.drop(batch, key)));
  // A location may still have a video that the Ledger has forgotten.
  if (keys.length === 0) videos.noteDrop();
  admission.reconsider();
  passing.clear();
  await jobs.wake();
  const more = keys.length === PURGES_A_CALL;
  if (!more && keys.length > 0) {
    await until(() => !packs.hasDoomed(keys) && !manifests.some((manifest) => outbox.holds(manifest)), PURGE_WAIT_MS);
  }
  return { videos: purged, versions, more };
}
