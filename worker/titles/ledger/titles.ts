import type { Calls } from '../../common/calls.ts';
import type { Batch } from '../../ledger/batch.ts';
import type { DemandEvent } from '../../ledger/events.ts';
import type { FileRecord } from '../../ledger/files.ts';
import { type JobQueue, soloQueue } from '../../ledger/job-runner.ts';
import { LOST_AFTER_MS } from '../../ledger/repairs.ts';
import type { PluginServices } from '../../ledger/services.ts';
import type { StoredVideo } from '../../ledger/sql-policy-store.ts';
import type { TitleSeam } from '../../ledger/title-seam.ts';
import type { Choice, PackedTitle } from '../../media/title-index.ts';
import type { TitleState } from '../../store/manifest.ts';
import { addUsage, chooseRenditions, type Usage } from '../parse/choice.ts';
import { beginsAsSegment } from '../parse/title-files.ts';
import { type OpenTitle, TitleMemory } from '../records.ts';
import { Claims } from './claims.ts';
import { FolderTable } from './folder-table.ts';
import { Progress } from './progress.ts';
import { admitTitle } from './title-admission.ts';

const REVIEW_MS = 150;
/** A review reads a row for each file, so a long title has fewer. */
const REVIEW_MS_A_FILE = 2;

interface Held {
  readonly record: FileRecord;
  readonly state: TitleState;
  readonly open: OpenTitle;
}

/** The Ledger's HLS and DASH titles. Each is one video to the policy; this turns what it keeps into wants on files. */
export class Titles implements TitleSeam {
  readonly claims: Claims;
  readonly folders: FolderTable;
  readonly queues: readonly JobQueue[];
  readonly #services: PluginServices;
  readonly #memory = new TitleMemory();

  constructor(services: PluginServices) {
    const { db, outbox, shard, videos } = services;
    const next = () =>
      db.first<{ key: string; due: number }>('SELECT key, due FROM titles WHERE due IS NOT NULL ORDER BY due LIMIT 1');
    this.#services = services;
    this.claims = new Claims(services);
    this.folders = new FolderTable(db, outbox, shard);
    const review = soloQueue(
      () => next()?.due,
      async () => videos.batch((batch) => this.#review(batch, next()?.key ?? '')),
    );
    this.queues = [this.claims.queue, review];
  }

  readonly beginsAsSegment = beginsAsSegment;

  admit(calls: Calls, key: string, source: string, replay: (batch: Batch) => void) {
    return admitTitle({ ...this.#services, claims: this.claims, folders: this.folders }, calls, key, source, replay);
  }

  fault(key: string, failures: number): string | undefined {
    return this.claims.fault(key, failures);
  }

  includes(key: string): boolean {
    return this.folders.candidates(key).some((title) => title !== key && this.#get(title)?.open.files.has(key));
  }

  has(key: string): boolean {
    return this.#services.db.first('SELECT 1 FROM titles WHERE key = ?', key) !== undefined;
  }

  want({ id, kept }: StoredVideo): boolean {
    const held = this.#get(id);
    if (held && this.claims.set(id, held.open.plan(held.state.choice).files(kept))) this.#reviewSoon(id);
    return held !== undefined;
  }

  learn(batch: Batch, key: string, events: readonly DemandEvent[]): void {
    const held = this.#get(key);
    if (!held) return;
    const { renditions } = held.open.title;
    const fetches = events.flatMap((event) => {
      if (event.type !== 'fetched' || event.version !== held.record.version) return [];
      const segment = renditions[event.rendition]?.segments[event.segment];
      return segment ? { ...event, segment } : [];
    });
    if (fetches.length === 0) return;
    const more = renditions.map(() => 0);
    for (const { rendition, segment } of fetches) more[rendition] = (more[rendition] ?? 0) + segment.duration;
    const plan = held.open.plan(this.#choose(batch, held, more, false));

    const { files } = this.#services;
    const video = batch.store.get(key) as StoredVideo;
    for (const { segment, leads, lost } of fetches) {
      if (leads) batch.runner.watched(video, plan.extentOf(plan.slotOf(segment)), batch.now);
      const publishedAt = lost && files.get(segment.url)?.publishedAt;
      if (publishedAt && Date.now() - publishedAt > LOST_AFTER_MS) files.touch(segment.url);
    }
  }

  prepareWarm(batch: Batch, key: string): void {
    const held = this.#get(key);
    if (!held) return;
    this.#choose(batch, held, [], true);
    this.claims.retry(key);
    this.#reviewSoon(key);
  }

  isBusy(key: string): boolean {
    return this.#services.db.first('SELECT 1 FROM titles WHERE key = ? AND due IS NOT NULL', key) !== undefined;
  }

  progress(key: string): (Progress & { readonly state: TitleState }) | undefined {
    const { db, pieces, files } = this.#services;
    const state = files.get(key)?.record.title;
    return state && Object.assign(new Progress(db, pieces, key), { state });
  }

  drop(batch: Batch, key: string, stale: boolean): string[] {
    const { db, files, videos } = this.#services;
    db.query('DELETE FROM titles WHERE key = ?', key);
    this.folders.remove(key);
    return this.claims.release(key).flatMap((file) => {
      const record = files.get(file)?.record;
      const gone = record && (stale || file === key) ? [record.version] : [];
      if (record && gone.length > 0) {
        files.drop(record);
        for (const { title, listing } of this.claims.claimants(file)) {
          if (listing) gone.push(...videos.drop(batch, title));
          else this.#reviewSoon(title);
        }
      }
      this.claims.apply(file);
      return gone;
    });
  }

  #get(key: string): Held | undefined {
    const { files, videos } = this.#services;
    const record = files.get(key)?.record;
    if (!record?.title) return undefined;
    const { version } = record;
    const open =
      this.#memory.get(version) ?? this.#memory.remember(version, videos.indexRecord(version).title as PackedTitle);
    return { record, state: record.title, open };
  }

  #choose(batch: Batch, held: Held, more: Usage, warming: boolean): Choice {
    const { db } = this.#services;
    const { key } = held.record;
    const { title } = held.open;
    const row = db.first<{ usage: string; warmed: number }>('SELECT usage, warmed FROM titles WHERE key = ?', key);
    const usage = addUsage(JSON.parse(row?.usage ?? '[]'), more);
    const warmed = warming || row?.warmed === 1;
    db.query('UPDATE titles SET usage = ?, warmed = ? WHERE key = ?', JSON.stringify(usage), Number(warmed), key);

    const { choice } = held.state;
    const used = title.renditions.filter(({ kind }, at) => kind !== 'other' && usage[at]).map(({ id }) => id);
    // Until a warm, a rendition that nobody has played was only a guess.
    const current = warming
      ? [...choice.kept, ...chooseRenditions(title)]
      : choice.kept.filter((id) => warmed || used.includes(id));
    const kept = chooseRenditions(title, usage, current);
    return String(kept) === String(choice.kept) ? choice : this.#replan(batch, held, { ...choice, kept, opened: used });
  }

  /** Moves a title to another imagined file, in which the same times are kept. */
  #replan({ store, runner, now }: Batch, { record, state, open }: Held, choice: Choice): Choice {
    const { files, videos } = this.#services;
    const video = store.get(record.key) as StoredVideo;
    const baseSegments = () => String(video.layout.firstKeyframes);
    const [before, after, cutBefore] = [open.plan(state.choice), open.plan(choice), baseSegments()];
    videos.reindex(record.version, after.index);
    store.keep(video, after.carry(before, video.kept));
    if (baseSegments() !== cutBefore || !runner.resized(video, now)) {
      runner.forget(video);
      store.reset(video);
      runner.adopt(video, now);
    }
    files.update({ ...record, title: { choice, stored: after.carry(before, state.stored) } });
    this.#reviewSoon(record.key);
    return choice;
  }

  #reviewSoon(key: string): void {
    this.#services.db.query('UPDATE titles SET due = ?1 WHERE key = ?2 AND (due IS NULL OR due > ?1)', Date.now(), key);
  }

  /** Publishes which points are ready as their files fill, and corrects the estimates of size. */
  #review(batch: Batch, key: string): void {
    const { db, files, pieces } = this.#services;
    const held = this.#get(key);
    const video = batch.store.get(key);
    if (!held || !video) return;
    const { choice } = held.state;
    const plan = held.open.plan(choice);
    const progress = new Progress(db, pieces, key);
    const corrected = progress.corrected(plan, choice, video.kept);
    if (corrected) {
      this.#replan(batch, held, corrected);
      return;
    }
    const stored = progress.stored(plan, video.kept);
    if (JSON.stringify(stored) !== JSON.stringify(held.state.stored))
      files.update({ ...held.record, title: { choice, stored } });
    const soonest = Date.now() + REVIEW_MS + progress.fileCount * REVIEW_MS_A_FILE;
    db.query(
      'UPDATE titles SET due = ? WHERE key = ?',
      progress.due === undefined ? null : Math.max(progress.due, soonest),
      key,
    );
  }
}
