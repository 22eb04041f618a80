import type { Batch } from '../../ledger/batch.ts';
import { type JobQueue, soloQueue } from '../../ledger/job-runner.ts';
import type { PluginServices } from '../../ledger/services.ts';
import type { StoredVideo } from '../../ledger/sql-policy-store.ts';
import type { Choice } from '../../media/title-index.ts';
import { addUsage, chooseRenditions, type Usage } from '../parse/choice.ts';
import type { HeldTitle, HeldTitles } from './held-titles.ts';
import { Progress } from './progress.ts';

const REVIEW_MS = 150;
/** A review reads a row for each file, so a long title has fewer. */
const REVIEW_MS_A_FILE = 2;
/** A review further off than this waits on a file that is failing. */
export const FILLING_MS = 10_000;

/** Keeps each title's imagined file true: to the renditions that viewers play, and to what its files turn out to be. */
export class Planner {
  /** Reviews titles while their files fill. */
  readonly queue: JobQueue;
  readonly #services: PluginServices;
  readonly #held: HeldTitles;

  constructor(services: PluginServices, held: HeldTitles) {
    const { db, videos } = services;
    const next = () =>
      db.first<{ key: string; due: number }>('SELECT key, due FROM titles WHERE due IS NOT NULL ORDER BY due LIMIT 1');
    this.#services = services;
    this.#held = held;
    this.queue = soloQueue(
      () => next()?.due,
      async () => videos.batch((batch) => this.#review(batch, next()?.key ?? '')),
    );
  }

  /** Adds `more` to the seconds fetched of each rendition, and gives the choice of renditions that follows. */
  choose(batch: Batch, held: HeldTitle, more: Usage, warming: boolean): Choice {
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

  reviewSoon(key: string): void {
    this.#services.db.query('UPDATE titles SET due = ?1 WHERE key = ?2 AND (due IS NULL OR due > ?1)', Date.now(), key);
  }

  /** For a title whose files have changed through another's doing. */
  refresh(key: string): void {
    this.reviewSoon(key);
    this.#services.files.touch(key);
  }

  /** Moves a title to another imagined file, in which the same times are kept. */
  #replan({ store, runner, now }: Batch, { record, state, open }: HeldTitle, choice: Choice): Choice {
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
    files.update({ ...record, title: { ...state, choice, stored: after.carry(before, state.stored) } });
    this.reviewSoon(record.key);
    return choice;
  }

  /** Publishes which points are ready as their files fill, and corrects the estimates of size. */
  #review(batch: Batch, key: string): void {
    const { db, files, packs } = this.#services;
    const held = this.#held.get(key);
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
      files.update({ ...held.record, title: { ...held.state, stored } });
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
