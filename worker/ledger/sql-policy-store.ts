import { type Extents, totalBytes } from '../common/extent.ts';
import type { Layout } from '../layout/layout.ts';
import type { OriginSpeed, PolicyStore, Video } from '../policy/policy.ts';
import type { Database } from './database.ts';

const SHARED = 'policy-shared';

type VideoRow = {
  version: string;
  kept: string;
  kept_bytes: number;
  state: string | null;
  plays: number;
  last_played: number;
  seeks: string;
};

/** A row of `videos`, held in memory for the length of a batch. */
export class StoredVideo implements Video {
  readonly id: string;
  /** Names its index. */
  readonly version: string;
  kept: Extents;
  keptBytes: number;
  state: unknown;
  plays: number;
  lastPlayed: number;
  readonly seeks: number[];
  readonly #layoutOf: (version: string) => Layout;

  constructor(id: string, row: VideoRow, layoutOf: (version: string) => Layout) {
    this.id = id;
    this.version = row.version;
    this.kept = JSON.parse(row.kept);
    this.keptBytes = row.kept_bytes;
    this.state = row.state === null ? undefined : JSON.parse(row.state);
    this.plays = row.plays;
    this.lastPlayed = row.last_played;
    this.seeks = JSON.parse(row.seeks);
    this.#layoutOf = layoutOf;
  }

  get layout(): Layout {
    return this.#layoutOf(this.version);
  }
}

export interface PolicyStoreHost {
  readonly budget: number;
  readonly origin: OriginSpeed;
  layoutOf(version: string): Layout;
}

/** The policy's memory for one batch of events. Each row is read once, and written once by `flush`. */
export class SqlPolicyStore implements PolicyStore {
  readonly budget: number;
  readonly origin: OriginSpeed;
  used: number;
  shared: unknown;
  readonly #db: Database;
  readonly #host: PolicyStoreHost;
  readonly #videos = new Map<string, StoredVideo>();
  readonly #changed = new Set<StoredVideo>();
  readonly #resized = new Set<StoredVideo>();
  readonly #ranks = new Map<number, Map<string, number | undefined>>();
  #sharedChanged = false;

  constructor(db: Database, host: PolicyStoreHost) {
    this.#db = db;
    this.#host = host;
    this.budget = host.budget;
    this.origin = host.origin;
    this.used = db.totals.wanted;
    this.shared = db.note(SHARED);
  }

  /** Forgets all that a policy has saved, and nothing that it has kept. */
  static clearPolicy(db: Database): void {
    db.query('DELETE FROM ranks');
    db.query('UPDATE videos SET state = NULL');
    db.setNote(SHARED, undefined);
  }

  saveShared(shared: unknown): void {
    this.shared = shared;
    this.#sharedChanged = true;
  }

  get(id: string): StoredVideo | undefined {
    if (!this.#videos.has(id)) {
      const row = this.#db.first<VideoRow>('SELECT * FROM videos WHERE key = ?', id);
      if (row) this.#videos.set(id, new StoredVideo(id, row, this.#host.layoutOf));
    }
    return this.#videos.get(id);
  }

  keep(video: StoredVideo, extents: Extents): void {
    const bytes = totalBytes(extents);
    this.used += bytes - video.keptBytes;
    video.kept = extents;
    video.keptBytes = bytes;
    this.#resized.add(video);
    this.#changed.add(video);
  }

  save(video: StoredVideo, state = video.state): void {
    video.state = state;
    this.#changed.add(video);
  }

  rank(video: Video, queue: number, priority: number | undefined): void {
    this.#ranks.set(queue, (this.#ranks.get(queue) ?? new Map()).set(video.id, priority));
  }

  lowest(queue: number): { video: StoredVideo; priority: number } | undefined {
    this.#writeRanks(queue);
    const statement = 'SELECT video, priority FROM ranks WHERE queue = ? ORDER BY priority, video LIMIT 1';
    const row = this.#db.first<{ video: string; priority: number }>(statement, queue);
    return row && { video: this.get(row.video) as StoredVideo, priority: row.priority };
  }

  /** Forgets what the policy has saved of a video, and nothing that it has kept. */
  reset(video: StoredVideo): void {
    video.state = undefined;
    this.#changed.add(video);
    for (const ranks of this.#ranks.values()) ranks.delete(video.id);
    this.#db.query('DELETE FROM ranks WHERE video = ?', video.id);
  }

  remove(video: StoredVideo): void {
    this.reset(video);
    this.used -= video.keptBytes;
    this.#videos.delete(video.id);
    this.#changed.delete(video);
    this.#resized.delete(video);
    this.#db.query('DELETE FROM videos WHERE key = ?', video.id);
  }

  /** Writes the batch, and gives the videos whose kept bytes may have changed. */
  flush(): StoredVideo[] {
    for (const queue of [...this.#ranks.keys()]) this.#writeRanks(queue);
    if (this.#sharedChanged) this.#db.setNote(SHARED, this.shared);
    for (const { id, kept, keptBytes, state, plays, lastPlayed, seeks } of this.#changed) {
      this.#db.query(
        'UPDATE videos SET kept = ?, kept_bytes = ?, state = ?, plays = ?, last_played = ?, seeks = ? WHERE key = ?',
        ...[
          JSON.stringify(kept),
          keptBytes,
          JSON.stringify(state) ?? null,
          plays,
          lastPlayed,
          JSON.stringify(seeks),
          id,
        ],
      );
    }
    return [...this.#resized];
  }

  #writeRanks(queue: number): void {
    const upsert = 'INSERT INTO ranks VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET priority = ?3 WHERE priority != ?3';
    for (const [video, priority] of this.#ranks.get(queue) ?? []) {
      if (priority === undefined) this.#db.query('DELETE FROM ranks WHERE video = ? AND queue = ?', video, queue);
      else this.#db.query(upsert, video, queue, priority);
    }
    this.#ranks.delete(queue);
  }
}
