import type { Calls } from '../../common/calls.ts';
import { covers, type Extents, intersect, union } from '../../common/extent.ts';
import type { Batch } from '../../ledger/batch.ts';
import type { DemandEvent, Offer } from '../../ledger/events.ts';
import type { FileRecord } from '../../ledger/files.ts';
import { type JobQueue, soloQueue } from '../../ledger/job-runner.ts';
import type { PluginServices } from '../../ledger/services.ts';
import type { StoredVideo } from '../../ledger/sql-policy-store.ts';
import type { TitleSeam } from '../../ledger/title-seam.ts';
import type { Choice, PackedTitle, Resource } from '../../media/title-index.ts';
import type { TitleState } from '../../store/manifest.ts';
import { addUsage, chooseRenditions, type Usage } from '../parse/choice.ts';
import { beginsAsSegment } from '../parse/title-files.ts';
import { WHOLE_FILE } from '../parse/title-plan.ts';
import { type OpenTitle, TitleMemory } from '../records.ts';
import { Claims } from './claims.ts';
import { FolderTable } from './folder-table.ts';
import { Progress } from './progress.ts';
import { admitTitle } from './title-admission.ts';

const REVIEW_MS = 150;
/** A review reads a row for each file, so a long title has fewer. */
const REVIEW_MS_A_FILE = 2;
/** A review further off than this waits on a file that is failing. */
const FILLING_MS = 10_000;
/** Each takes a few hundred bytes of the title's manifest, which every isolate that serves it holds. */
const MAX_KEPT_FILES = 8000;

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
    const wants = held && new Map([...held.open.plan(held.state.choice).files(kept)].slice(0, MAX_KEPT_FILES));
    if (wants && this.claims.set(id, wants)) this.#refresh(id);
    return held !== undefined;
  }

  learn(batch: Batch, key: string, events: readonly DemandEvent[], tellsWatched: boolean): void {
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

    const video = batch.store.get(key) as StoredVideo;
    for (const { segment, leads, offered } of tellsWatched ? fetches : []) {
      if (leads && !offered) batch.runner.watched(video, plan.extentOf(plan.slotOf(segment)), batch.now);
    }
  }

  /** A slot is at hand once each of its segments is stored or has been offered, so that keeping it reads nothing. */
  offered(batch: Batch, key: string, { key: url, description, start }: Offer): void {
    const { files, packs, passing } = this.#services;
    const held = this.#get(key);
    const place = held?.open.files.find(url, start);
    const rendition = place && held?.open.title.renditions[place.rendition];
    const segment = place && rendition?.segments[place.segment];
    if (!held || !rendition || !segment) return;
    const isAtHand = ({ url, range = WHOLE_FILE }: Resource) => {
      const file = files.get(url);
      const identity = file?.record ?? passing.describe(url)?.description;
      if (!identity) return false;
      const stored = file ? packs.of(file.video).stored(file.record.version) : [];
      const extent = { start: range.start, end: Math.min(range.end, identity.size) };
      return covers(union(stored, passing.extents(url, identity)), [extent]);
    };
    if (
      !covers(
        passing.extents(url, description),
        intersect([segment.range ?? WHOLE_FILE], [{ start: 0, end: description.size }]),
      )
    )
      return;

    const plan = held.open.plan(held.state.choice);
    const slot = plan.slotOf(segment);
    const video = batch.store.get(key) as StoredVideo;
    const media = plan.resources(slot).filter((resource) => 'time' in resource);
    const tell = (atHand: boolean) => batch.runner.watched(video, plan.extentOf(slot), batch.now, atHand);
    const videos = held.open.title.renditions.filter(
      ({ id, kind }) => kind === 'video' && held.state.choice.kept.includes(id),
    );
    if (media.includes(segment) && media.every(isAtHand)) tell(true);
    // No viewer brings two video renditions of one slot.
    else if (rendition.kind === 'video' && (videos.length > 1 || !media.includes(segment))) tell(false);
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

  isFilling(key: string): boolean {
    const statement = 'SELECT 1 FROM titles WHERE key = ? AND due <= ?';
    return this.claims.areDue(key) || this.#services.db.first(statement, key, Date.now() + FILLING_MS) !== undefined;
  }

  isDescribing(key: string): boolean {
    return this.claims.areDue(key);
  }

  filesOf(key: string, extents: Extents): Map<string, Extents> | undefined {
    const held = this.#get(key);
    return held?.open.plan(held.state.choice).files(extents);
  }

  packsChanged(key: string): void {
    if (!this.has(key)) return;
    for (const title of this.claims.sharers(key)) title === key ? this.#reviewSoon(title) : this.#refresh(title);
  }

  progress(key: string): (Progress & { readonly state: TitleState }) | undefined {
    const { db, packs, files } = this.#services;
    const state = files.get(key)?.record.title;
    return state && Object.assign(new Progress(db, packs, key), { state });
  }

  drop(batch: Batch, key: string, stale: boolean): string[] {
    const { db, files, videos } = this.#services;
    db.query('DELETE FROM titles WHERE key = ?', key);
    this.folders.remove(key);
    return this.claims.release(key).flatMap((file) => {
      const stored = files.get(file);
      const gone = stored && (stale || file === key) ? [stored.record.version] : [];
      if (stored && gone.length > 0) {
        files.drop(stored);
        for (const { title, listing } of this.claims.claimants(file)) {
          if (listing) gone.push(...videos.drop(batch, title));
          else this.#refresh(title);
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

  /** For a title whose files have changed through another's doing. */
  #refresh(key: string): void {
    this.#reviewSoon(key);
    this.#services.files.touch(key);
  }

  #reviewSoon(key: string): void {
    this.#services.db.query('UPDATE titles SET due = ?1 WHERE key = ?2 AND (due IS NULL OR due > ?1)', Date.now(), key);
  }

  /** Publishes which points are ready as their files fill, and corrects the estimates of size. */
  #review(batch: Batch, key: string): void {
    const { db, files, packs } = this.#services;
    const held = this.#get(key);
    const video = batch.store.get(key);
    if (!held || !video) return;
    const { choice } = held.state;
    const plan = held.open.plan(choice);
    const progress = new Progress(db, packs, key);
    const corrected = progress.corrected(plan, choice, video.kept);
    if (corrected) {
      this.#replan(batch, held, corrected);
      return;
    }
    const stored = progress.stored(plan, video.kept);
    if (JSON.stringify(stored) !== JSON.stringify(held.state.stored))
      files.update({ ...held.record, title: { choice, stored } });
    // The manifest goes to KV once the title is done.
    if (progress.due === undefined || progress.due > Date.now() + FILLING_MS) files.touch(key);
    const soonest = Date.now() + REVIEW_MS + progress.fileCount * REVIEW_MS_A_FILE;
    db.query(
      'UPDATE titles SET due = ? WHERE key = ?',
      progress.due === undefined ? null : Math.max(progress.due, soonest),
      key,
    );
  }
}
