import type { Calls } from '../../common/calls.ts';
import type { Extent, Extents } from '../../common/extent.ts';
import { Lru } from '../../common/lru.ts';
import { withoutQuery } from '../../common/token.ts';
import type { Batch } from '../../ledger/batch.ts';
import type { DemandEvent, Offer } from '../../ledger/events.ts';
import type { JobQueue } from '../../ledger/job-runner.ts';
import type { PluginServices } from '../../ledger/services.ts';
import type { StoredVideo } from '../../ledger/sql-policy-store.ts';
import type { TitleSeam } from '../../ledger/title-seam.ts';
import type { TitleState } from '../../store/manifest.ts';
import { beginsAsSegment } from '../parse/title-files.ts';
import { Claims } from './claims.ts';
import { FolderTable } from './folder-table.ts';
import { type HeldTitle, HeldTitles } from './held-titles.ts';
import { noteOffer } from './passing-segments.ts';
import { FILLING_MS, Planner } from './planner.ts';
import { Progress } from './progress.ts';
import { readTitleAt } from './reading.ts';
import { SegmentAccess } from './segment-access.ts';
import { admitTitle } from './title-admission.ts';
import { upgradeTitle } from './upgrade.ts';

/** Each takes a few hundred bytes of the title's manifest, which every isolate that serves it holds. */
const MAX_KEPT_FILES = 8000;
const LOOK_FOR_MENDING_MS = 60_000;
const REMEMBERED_TITLES = 1000;

/** The Ledger's HLS and DASH titles. Each is one video to the policy; this turns what it keeps into wants on files. */
export class Titles implements TitleSeam {
  readonly queues: readonly JobQueue[];
  readonly beginsAsSegment = beginsAsSegment;
  readonly #services: PluginServices;
  readonly #held: HeldTitles;
  readonly #segments: SegmentAccess;
  readonly #claims: Claims;
  readonly #folders: FolderTable;
  readonly #planner: Planner;
  readonly #lookedForMendingAt = new Lru<string, number>(REMEMBERED_TITLES);
  readonly #upgraded = new Lru<string, true>(REMEMBERED_TITLES);

  constructor(services: PluginServices) {
    this.#services = services;
    this.#held = new HeldTitles(services);
    this.#segments = new SegmentAccess(services);
    this.#claims = new Claims({ ...services, segments: this.#segments });
    this.#folders = new FolderTable(services.db, services.outbox, services.shard);
    this.#planner = new Planner(services, this.#held);
    this.queues = [this.#claims.queue, this.#planner.queue];
  }

  admit(calls: Calls, key: string, source: string, replay: (batch: Batch) => void) {
    const services = { ...this.#services, claims: this.#claims, folders: this.#folders, segments: this.#segments };
    return admitTitle(services, calls, key, source, replay);
  }

  has(key: string): boolean {
    return this.#services.db.first('SELECT 1 FROM titles WHERE key = ?', key) !== undefined;
  }

  includes(key: string): boolean {
    return this.#folders.candidates(key).some((title) => title !== key && this.#held.get(title)?.open.files.has(key));
  }

  want({ id, kept }: StoredVideo): boolean {
    const held = this.#held.get(id);
    if (!held) return false;
    const { open, state } = held;
    const holdsTokens = (url: string) => open.isPlaylist(url) && this.#services.files.get(url)?.record.guarded;
    const wants = [...open.plan(state.choice).files(kept)].filter(([url]) => !holdsTokens(url));
    if (this.#claims.set(id, new Map(wants.slice(0, MAX_KEPT_FILES)))) this.#planner.refresh(id);
    return true;
  }

  learn(batch: Batch, key: string, events: readonly DemandEvent[]): [DemandEvent, Extent][] {
    const held = this.#held.get(key);
    if (!held) return [];
    this.#tend(held);
    const { renditions } = held.open.title;
    const fetches = events.flatMap((event) => {
      if (event.type !== 'fetched' || event.version !== held.record.version) return [];
      const segment = renditions[event.rendition]?.segments[event.segment];
      return segment ? { event, segment } : [];
    });
    if (fetches.length === 0) return [];
    const more = renditions.map(() => 0);
    for (const { event, segment } of fetches) more[event.rendition] = (more[event.rendition] ?? 0) + segment.duration;
    const plan = held.open.plan(this.#planner.choose(batch, held, more, false));
    return fetches
      .filter(({ event }) => event.leads && !event.offered)
      .map(({ event, segment }) => [event, plan.extentOf(plan.slotOf(segment))]);
  }

  offered(batch: Batch, key: string, offer: Offer): void {
    const held = this.#held.get(key);
    if (held) noteOffer(this.#services, batch, held, offer);
  }

  prepareWarm(batch: Batch, key: string): void {
    const held = this.#held.get(key);
    if (!held) return;
    this.#tend(held);
    this.#planner.choose(batch, held, [], true);
    this.#claims.retry(key);
    this.#planner.reviewSoon(key);
  }

  retry(key: string): void {
    this.#claims.retry(key);
  }

  async dropIfMended(calls: Calls, key: string, isUrgent: boolean): Promise<void> {
    const { files, videos } = this.#services;
    const held = this.#held.get(key);
    const leftOut = held?.open.title.leftOut;
    if (!held || !leftOut) return;
    const { version, source } = held.record;
    if (!isUrgent && Date.now() - (this.#lookedForMendingAt.get(version) ?? 0) < LOOK_FOR_MENDING_MS) return;
    this.#lookedForMendingAt.set(version, Date.now());
    const read = await readTitleAt(this.#services, calls, source).catch(() => undefined);
    const isMended = read?.isWhole || (read?.title.leftOut?.length ?? leftOut.length) < leftOut.length;
    if (!isMended || !files.get(key, version)) return;
    videos.batch((batch) => videos.drop(batch, key, false));
    for (const { path } of leftOut) this.#services.notCached.remove(path);
  }

  leftOut(key: string): string[] {
    const renditions = this.#held.get(key)?.open.title.leftOut ?? [];
    return [...renditions.map(({ path }) => path), ...this.#claims.refused(key).map(withoutQuery)];
  }

  fault(key: string, failures: number): string | undefined {
    if (this.#claims.keepFailing(key, failures)) return 'origin-unreachable';
    const hasNoPoint = !this.isBusy(key) && this.#services.files.get(key)?.record.title?.stored.length === 0;
    return hasNoPoint && this.#claims.refused(key).length > 0 ? 'part-refused' : undefined;
  }

  isBusy(key: string): boolean {
    return this.#services.db.first('SELECT 1 FROM titles WHERE key = ? AND due IS NOT NULL', key) !== undefined;
  }

  isFilling(key: string): boolean {
    const statement = 'SELECT 1 FROM titles WHERE key = ? AND due <= ?';
    return this.#claims.areDue(key) || this.#services.db.first(statement, key, Date.now() + FILLING_MS) !== undefined;
  }

  isDescribing(key: string): boolean {
    return this.#claims.areDue(key);
  }

  filesOf(key: string, extents: Extents): Map<string, Extents> | undefined {
    const held = this.#held.get(key);
    return held?.open.plan(held.state.choice).files(extents);
  }

  packsChanged(key: string): void {
    if (!this.has(key)) return;
    for (const title of this.#claims.sharers(key)) {
      if (title === key) this.#planner.reviewSoon(title);
      else this.#planner.refresh(title);
    }
  }

  progress(key: string): (Progress & { readonly state: TitleState }) | undefined {
    const { db, packs, files } = this.#services;
    const state = files.get(key)?.record.title;
    return state && Object.assign(new Progress(db, packs, key), { state });
  }

  drop(batch: Batch, key: string, stale: boolean): string[] {
    const { db, files, videos } = this.#services;
    db.query('DELETE FROM titles WHERE key = ?', key);
    this.#folders.remove(key);
    return this.#claims.release(key).flatMap((file) => {
      const stored = files.get(file);
      const gone = stored && (stale || file === key) ? [stored.record.version] : [];
      if (stored && gone.length > 0) {
        files.drop(stored);
        for (const { title, listing } of this.#claims.claimants(file)) {
          if (listing) gone.push(...videos.drop(batch, title));
          else this.#planner.refresh(title);
        }
      }
      this.#claims.apply(file);
      return gone;
    });
  }

  /** The upkeep that only a title in use gets. */
  #tend({ record, state }: HeldTitle): void {
    if (state.guardsSegments) this.#claims.renewFailing(record.key);
    if (this.#upgraded.get(record.version)) return;
    this.#upgraded.set(record.version, true);
    upgradeTitle(this.#services, record.key);
  }
}
