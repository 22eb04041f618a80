import type { Calls } from '../common/calls.ts';
import type { Log } from '../common/log.ts';
import { Lru, weightOf } from '../common/lru.ts';
import { isPlaylist } from '../media/playlist-names.ts';
import { OriginError } from '../origin/origin.ts';
import { manifestKey, newVersion } from '../store/names.ts';
import type { Batch } from './batch.ts';
import type { Database } from './database.ts';
import type { DemandEvent } from './events.ts';
import { type Files, markOf } from './files.ts';
import { type Declined, Indexer, inspect, withMirrors } from './inspection.ts';
import type { Job, JobQueue } from './job-runner.ts';
import type { NotCached } from './not-cached.ts';
import type { OriginAccess } from './origin-access.ts';
import { TITLE_FILE, type TitleSeam } from './title-seam.ts';
import type { Videos } from './videos.ts';

const AT_ONCE = 3;
const MAX_WAITING = 1000;
const EVENTS_HELD = 100;
/** How long a refusal stands, and how long after a fault of the origin it is left alone. */
const DECLINED_MS = 60_000;
const FAULT_MS = 2000;

/** The first fill waits this long for the bytes that the video's first viewer has already brought. */
const FIRST_FILL_MS = 250;

/**
 * A flood of made-up names for one file shows as many files of one size and validator. Past these numbers of them, in
 * a cache that is half full and in any cache, another gets in only once it has been played a few times.
 */
const LOOKALIKES_WHEN_FULL = 4;
const LOOKALIKES_EVER = 256;
const PLAYS_TO_PROVE = 3;

export interface AdmissionServices {
  readonly db: Database;
  readonly shard: number;
  readonly files: Files;
  readonly videos: Videos;
  readonly titles: TitleSeam;
  readonly origin: OriginAccess;
  readonly notCached: NotCached;
  readonly log: Log;
  readonly budget: number;
  /** Applies the demand that came while a video was being indexed. */
  replay(batch: Batch, events: readonly DemandEvent[]): void;
}

/** Takes in videos that the Ledger has not met: inspects and indexes each once, however many ask. */
export class Admission implements JobQueue {
  readonly #services: AdmissionServices;
  readonly #indexer = new Indexer();
  readonly #waiting = new Map<string, DemandEvent[]>();
  readonly #running = new Map<string, Promise<Declined | undefined>>();
  /** By the path that was tried, so that one viewer's bad token does not count against another's good one. */
  readonly #declined = new Lru<string, Declined & { until: number }>(5000);
  readonly #unprovenPlays = new Lru<string, number>(20_000);

  constructor(services: AdmissionServices) {
    this.#services = services;
  }

  get pending(): number {
    return this.#waiting.size;
  }

  /** Whether a video waits to be indexed, or is being indexed. */
  holds(key: string): boolean {
    return this.#waiting.has(key) || this.#running.has(key);
  }

  /** Whether a caller who waits on this video may go ahead now. Callers get places beside the alarm's. */
  hasRoomFor(key: string): boolean {
    return this.#running.size < 2 * AT_ONCE || this.#running.has(key) || this.#services.files.get(key) !== undefined;
  }

  /** Holds demand for an unknown video until the alarm has indexed it. */
  hold(event: DemandEvent): void {
    const declined = this.#declined.get(event.source ?? event.key);
    if (declined && Date.now() < declined.until) return;
    const events = this.#waiting.get(event.key) ?? [];
    if (events.length === 0 && (event.type === 'watched' || this.#waiting.size >= MAX_WAITING)) return;
    if (events.length < EVENTS_HELD) this.#waiting.set(event.key, [...events, event]);
  }

  /** Forgets refusals, which the operator may just have mended. */
  reconsider(): void {
    this.#declined.clear();
  }

  dueAt(): number | undefined {
    return this.#next() ? 0 : undefined;
  }

  take(): Job | undefined {
    const event = this.#next();
    if (!event) return undefined;
    return async (calls) => {
      await this.admit(calls, event.key, event.source);
    };
  }

  /** Resolves once the video is in the Ledger, or with why it is not. The operator's word is `trusted`. */
  admit(calls: Calls, key: string, source = key, trusted = false): Promise<Declined | undefined> {
    if (this.#services.files.get(key)) {
      this.#waiting.delete(key);
      return Promise.resolve(undefined);
    }
    const running = this.#running.get(key) ?? this.#decide(calls, key, source, trusted);
    this.#running.set(key, running);
    return running;
  }

  /** The latest event of the video with the most demand, so that a flood of single requests cannot hold it up. */
  #next(): DemandEvent | undefined {
    if (this.#running.size >= AT_ONCE) return undefined;
    let best: DemandEvent[] = [];
    for (const [key, events] of this.#waiting)
      if (events.length > best.length && !this.#running.has(key)) best = events;
    return best.findLast(({ type }) => type !== 'asked') ?? best.at(-1);
  }

  async #decide(calls: Calls, key: string, source: string, trusted: boolean): Promise<Declined | undefined> {
    let outcome: Declined | undefined;
    try {
      outcome = await this.#takeIn(calls, key, source, trusted);
      const passing = (outcome?.status ?? 0) >= 500;
      if (outcome && outcome.declined !== 'lookalike') this.#decline(source, outcome, passing ? FAULT_MS : DECLINED_MS);
    } catch (error) {
      if (!(error instanceof OriginError)) throw error;
      outcome = { declined: error.fault, status: 502 };
      this.#decline(source, outcome, FAULT_MS);
    } finally {
      this.#running.delete(key);
      this.#waiting.delete(key);
    }
    if (outcome) this.#services.notCached.add(key, outcome);
    else this.#services.notCached.remove(key);
    if (outcome)
      this.#services.log('info', 'not-cached', { cause: outcome.declined, path: key, error: outcome.reason });
    return outcome;
  }

  #decline(source: string, outcome: Declined, milliseconds: number): void {
    this.#declined.set(source, { ...outcome, until: Date.now() + milliseconds }, weightOf(source));
  }

  async #takeIn(calls: Calls, key: string, source: string, trusted: boolean): Promise<Declined | undefined> {
    const { shard, files, videos, titles, origin, log, replay } = this.#services;
    if (titles.includes(key)) return TITLE_FILE;
    const file = await inspect(origin, calls, source);
    if ('declined' in file) return file;
    const isTitle = isPlaylist(key, file.description.headers['content-type']);
    if (!trusted && this.#isUnprovenLookalike(key, markOf(file.description), isTitle)) return { declined: 'lookalike' };
    if (isTitle) return titles.admit(calls, key, source, (batch) => replay(batch, this.#waiting.get(key) ?? []));
    if (titles.beginsAsSegment(await file.read(0, Math.min(8, file.size)))) return TITLE_FILE;

    const indexRecord = await this.#indexer.recordOf(file);
    if (indexRecord.unindexed) log('info', 'unindexed', { path: key, error: indexRecord.unindexed });
    const description = await withMirrors(origin, calls, source, file.description);
    const [version, name] = await Promise.all([newVersion(shard, key), manifestKey(key)]);
    // Its title may have come in meanwhile.
    if (titles.includes(key)) return TITLE_FILE;
    videos.batch((batch) => {
      videos.add(batch, key, version, indexRecord);
      const { segmentBytes, byteRate } = videos.indexed(version).layout;
      const { checkedAt } = file;
      const record = {
        ...description,
        key,
        version,
        name,
        source,
        checkedAt,
        guarded: source !== key,
        segmentBytes,
        byteRate,
      };
      files.add(key, record, Date.now() + (trusted ? 0 : FIRST_FILL_MS));
      replay(batch, this.#waiting.get(key) ?? []);
    });
    return undefined;
  }

  /** A title has no plays until it is in, so each asking counts as one. */
  #isUnprovenLookalike(key: string, mark: string, isTitle: boolean): boolean {
    const { db, files, budget } = this.#services;
    const allowed = db.totals.wanted > budget / 2 ? LOOKALIKES_WHEN_FULL : LOOKALIKES_EVER;
    if (files.countAlike(mark, allowed) < allowed) return false;
    const waiting = this.#waiting.get(key)?.filter(({ type }) => type === 'read' || type === 'seek') ?? [];
    const plays = (this.#unprovenPlays.get(key) ?? 0) + Math.max(waiting.length, Number(isTitle));
    this.#unprovenPlays.set(key, plays, weightOf(key));
    return plays < PLAYS_TO_PROVE;
  }
}
