import type { Extents } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import type { Layout } from '../layout/layout.ts';
import type { MediaIndex } from '../media/media-index.ts';
import { createPolicyRunner } from '../policy/policy-runner.ts';
import type { Settings } from '../settings.ts';
import { type Indexed, LayoutMemory } from '../store/indexes.ts';
import type { IndexRecord } from '../store/manifest.ts';
import { indexKey } from '../store/names.ts';
import type { Batch } from './batch.ts';
import type { Database } from './database.ts';
import type { Files } from './files.ts';
import type { OriginAccess } from './origin-access.ts';
import type { Outbox } from './outbox.ts';
import type { PackTable } from './pack-table.ts';
import { SqlPolicyStore, type StoredVideo } from './sql-policy-store.ts';
import type { TitleSeam } from './title-seam.ts';

const LAYOUT_MEMORY_BYTES = 10 * MiB;
/** A Durable Object holds 10 GB. Past this, each new video takes the place of an old one. */
const MAX_DATABASE_BYTES = 8e9;
const TICK = 'policy-tick';
const DROPPED_AT = 'dropped-at';

export interface VideosServices {
  readonly db: Database;
  readonly settings: Settings;
  /** This shard's share. */
  readonly budget: number;
  readonly files: Files;
  readonly outbox: Outbox;
  readonly packs: PackTable;
  readonly origin: OriginAccess;
  titles(): TitleSeam;
}

/** The unit of demand: each video's index and place with the policy. What the policy keeps becomes its files' wants. */
export class Videos {
  readonly #services: VideosServices;
  readonly #layouts: LayoutMemory;

  constructor(services: VideosServices) {
    this.#services = services;
    this.#layouts = new LayoutMemory(services.settings.SEGMENT_SIZE, LAYOUT_MEMORY_BYTES);
  }

  /** When the policy wants its next turn, in milliseconds since 1970. */
  get tickAt(): number | undefined {
    return this.#services.db.note(TICK);
  }

  /** When a video was last dropped because its copies must not be served, or 0. */
  get droppedAt(): number {
    return this.#services.db.note(DROPPED_AT) ?? 0;
  }

  /** Has every location doubt the manifests that it has not heard of lately. */
  noteDrop(): void {
    this.#services.db.setNote(DROPPED_AT, Date.now());
  }

  batch<T>(work: (batch: Batch) => T): T {
    const { db, settings, budget, origin, files, titles } = this.#services;
    return db.transaction(() => {
      const store = new SqlPolicyStore(db, {
        budget,
        origin: origin.speed,
        layoutOf: (version) => this.indexed(version).layout,
      });
      const batch = { store, runner: createPolicyRunner(store, settings), now: Date.now() / 1000 };
      const result = work(batch);
      const tick = batch.runner.tick(batch.now);
      const tickAt = tick === undefined ? undefined : Math.ceil(tick * 1000);
      if (tickAt !== this.tickAt) db.setNote(TICK, tickAt);
      for (const video of store.flush()) if (!titles().want(video)) files.want(video.id, video.kept);
      return result;
    });
  }

  indexRecord(version: string): IndexRecord {
    const row = this.#services.db.first<{ record: string }>('SELECT record FROM indexes WHERE version = ?', version);
    if (!row) throw new Error(`The Ledger has no index for ${version}.`);
    return JSON.parse(row.record);
  }

  indexed(version: string): Indexed {
    return this.#layouts.get(version) ?? this.#layouts.remember(version, this.indexRecord(version));
  }

  isUnplayed(key: string): boolean {
    return this.#services.db.first('SELECT 1 FROM videos WHERE key = ? AND plays = 0', key) !== undefined;
  }

  /** What the policy keeps of a video. */
  keptOf(key: string): { layout: Layout; kept: Extents } | undefined {
    const statement = 'SELECT version, kept FROM videos WHERE key = ?';
    const row = this.#services.db.first<{ version: string; kept: string }>(statement, key);
    return row && { layout: this.indexed(row.version).layout, kept: JSON.parse(row.kept) };
  }

  /** Gives a title the index of another choice of renditions. Workers work that out for themselves. */
  reindex(version: string, index: MediaIndex): void {
    const record = { ...this.indexRecord(version), index };
    this.#services.db.query('UPDATE indexes SET record = ? WHERE version = ?', JSON.stringify(record), version);
    this.#layouts.remember(version, record);
  }

  /** Adds a video that keeps nothing yet. At the limit, the one least worth remembering makes way. */
  add(batch: Batch, key: string, version: string, record: IndexRecord): void {
    const { db, settings, outbox } = this.#services;
    if (db.totals.videos >= settings.MAX_VIDEOS || db.bytes > MAX_DATABASE_BYTES) {
      const least = db.first<{ key: string }>(
        'SELECT key FROM videos ORDER BY (kept_bytes > 0) + (plays > 1), last_played LIMIT 1',
      );
      if (least) this.drop(batch, least.key, false);
    }
    const text = JSON.stringify(record);
    db.query('INSERT INTO videos (key, version, last_played) VALUES (?, ?, ?)', key, version, Date.now());
    db.query('INSERT INTO indexes VALUES (?, ?)', version, text);
    outbox.put(indexKey(version), text);
  }

  /** Forgets a video with all its files, and gives the versions that are now gone. `stale` is as for `TitleSeam.drop`. */
  drop(batch: Batch, key: string, stale = true): string[] {
    const { store, runner } = batch;
    const { db, files, outbox, packs, titles } = this.#services;
    const video: StoredVideo | undefined = store.get(key);
    if (!video) return [];
    if (stale) this.noteDrop();
    runner.forget(video);
    store.remove(video);
    db.query('DELETE FROM indexes WHERE version = ?', video.version);
    outbox.put(indexKey(video.version), null);
    packs.doomVideo(key);
    if (titles().has(key)) return titles().drop(batch, key, stale);
    return files.ofVideo(key).map((file) => {
      files.drop(file);
      return file.record.version;
    });
  }
}
