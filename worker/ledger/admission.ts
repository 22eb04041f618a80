import type { Calls } from '../common/calls.ts';
import type { Log } from '../common/log.ts';
import { sleep } from '../common/timing.ts';
import { isPlaylist } from '../media/playlist-names.ts';
import { OriginError } from '../origin/origin.ts';
import { manifestKey, newVersion } from '../store/names.ts';
import type { Batch } from './batch.ts';
import { applyDemand, type DemandServices } from './demand.ts';
import { type DemandEvent, isAsking } from './events.ts';
import { type Files, markOf } from './files.ts';
import { type Declined, Indexer, withMirrors } from './inspection.ts';
import type { Job, JobQueue } from './job-runner.ts';
import { inspectNewcomer } from './newcomer.ts';
import type { NotCached } from './not-cached.ts';
import type { OriginAccess } from './origin-access.ts';
import { Refusals } from './refusals.ts';
import { TITLE_FILE, type TitleSeam } from './title-seam.ts';
import type { Videos } from './videos.ts';
import { WaitingDemand } from './waiting-demand.ts';

/**
 * On whose word a video is taken in: a caller who has only `asked`, or has also `found` it at the origin; a viewer who
 * has `watched` some of it; or the `operator`.
 */
export type Warrant = 'asked' | 'found' | 'watched' | 'operator';

/** Each lane has places of its own, so that callers cannot hold up viewers. */
type Lane = Exclude<Warrant, 'found'>;
const laneOf = (warrant: Warrant): Lane => (warrant === 'found' ? 'asked' : warrant);
const PLACES_A_LANE = 3;
const QUEUE = { longest: 100, waitMs: 30_000, pollMs: 40 };
const BUSY: Declined = { declined: 'ledger-busy', status: 503 };

/** The first fill waits this long for the bytes that the video's first viewer has already brought. */
const FIRST_FILL_MS = 250;

interface Candidate {
  readonly key: string;
  readonly source: string;
  readonly warrant: Warrant;
}

export interface AdmissionServices extends DemandServices {
  readonly shard: number;
  readonly files: Files;
  readonly videos: Videos;
  readonly titles: TitleSeam;
  readonly origin: OriginAccess;
  readonly notCached: NotCached;
  readonly log: Log;
}

/** Takes in videos that the Ledger has not met: inspects and indexes each once, however many ask. */
export class Admission implements JobQueue {
  readonly #services: AdmissionServices;
  readonly #indexer = new Indexer();
  readonly #waiting = new WaitingDemand();
  readonly #refusals = new Refusals();
  readonly #running = new Map<string, Candidate & { readonly outcome: Promise<Declined | undefined> }>();
  /** Callers who wait for a place. */
  readonly #queued: Record<Lane, number> = { asked: 0, watched: 0, operator: 0 };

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

  /** Holds demand for an unknown video until the alarm has indexed it. */
  hold(event: DemandEvent): void {
    const source = event.source ?? event.key;
    const refusal = this.#refusals.standing(source, false);
    // A viewer who was sent bytes shows that the file is there by now, and that its name is in use.
    const isOverruled = !isAsking(event) && (refusal?.status === 404 || refusal?.declined === 'lookalike');
    if (!refusal || isOverruled) this.#waiting.add(event);
  }

  /** Forgets refusals, which the operator may just have mended. */
  reconsider(): void {
    this.#refusals.clear();
  }

  dueAt(): number | undefined {
    return this.#next() ? 0 : undefined;
  }

  take(): Job | undefined {
    const candidate = this.#next();
    return candidate && (async (calls) => void (await this.#begin(calls, candidate)));
  }

  /** For a caller who waits. Resolves once the video is in the Ledger, or with why it is not. */
  async admit(calls: Calls, key: string, source: string, warrant: Warrant): Promise<Declined | undefined> {
    const lane = laneOf(warrant);
    const deadline = Date.now() + QUEUE.waitMs;
    for (let isNew = true; !this.#services.files.get(key); isNew = false) {
      const running = this.#running.get(key);
      if (running) {
        // What another token got, or why, is not this caller's to hear.
        const outcome = await running.outcome;
        if (running.source === source && outcome?.declined !== 'lookalike') return outcome;
      } else {
        const refusal = lane === 'asked' ? this.#refusals.standing(source, true) : undefined;
        if (refusal) return refusal;
        const mustQueue = !this.#hasRoom(lane) || (isNew && this.#queued[lane] > 0);
        if (!mustQueue) return this.#begin(calls, { key, source, warrant });
        if (warrant === 'asked' || (isNew && warrant !== 'operator' && this.#queued[lane] >= QUEUE.longest))
          return BUSY;
        this.#queued[lane]++;
        await sleep(QUEUE.pollMs);
        this.#queued[lane]--;
      }
      if (Date.now() > deadline) return BUSY;
    }
    return undefined;
  }

  #hasRoom(lane: Lane): boolean {
    return [...this.#running.values()].filter(({ warrant }) => laneOf(warrant) === lane).length < PLACES_A_LANE;
  }

  /** What was only asked about waits until no caller does. */
  #next(): Candidate | undefined {
    const isBusy = (key: string) => this.#running.has(key);
    const watched = this.#hasRoom('watched') && this.#waiting.mostWanted(true, isBusy);
    if (watched) return { ...watched, warrant: 'watched' };
    const asked = this.#hasRoom('asked') && this.#queued.asked === 0 && this.#waiting.mostWanted(false, isBusy);
    return asked ? { ...asked, warrant: 'asked' } : undefined;
  }

  #begin(calls: Calls, candidate: Candidate): Promise<Declined | undefined> {
    const outcome = this.#decide(calls, candidate);
    this.#running.set(candidate.key, { ...candidate, outcome });
    return outcome;
  }

  async #decide(calls: Calls, candidate: Candidate): Promise<Declined | undefined> {
    const { notCached, log } = this.#services;
    const { key, source } = candidate;
    let outcome: Declined | undefined;
    try {
      outcome = await this.#takeIn(calls, candidate);
    } catch (error) {
      if (!(error instanceof OriginError)) throw error;
      outcome = { declined: error.fault, status: 502 };
    } finally {
      this.#running.delete(key);
      this.#waiting.remove(key, outcome && source);
    }
    if (outcome) {
      this.#refusals.add(source, outcome);
      notCached.add(key, outcome);
      log('info', 'not-cached', { cause: outcome.declined, path: key, error: outcome.reason });
    } else notCached.remove(key);
    return outcome;
  }

  async #takeIn(calls: Calls, { key, warrant, ...asked }: Candidate): Promise<Declined | undefined> {
    const { shard, files, videos, titles, origin, lookalikes, log } = this.#services;
    if (files.get(key)) return undefined;
    if (titles.includes(key)) return TITLE_FILE;
    const file = await inspectNewcomer(origin, calls, key, asked.source);
    if ('declined' in file) return file;
    const { source, checkedAt } = file;
    const isTitle = isPlaylist(key, file.description.headers['content-type']);
    // A title has no plays until it is in, so each fetch of its playlist counts as one.
    const plays = Math.max(this.#playsOf(key), Number(isTitle && warrant === 'watched'));
    if (warrant !== 'operator' && !lookalikes.mayEnter(key, markOf(file.description), plays)) {
      return { declined: 'lookalike' };
    }
    const replay = (batch: Batch) => {
      for (const event of this.#waiting.of(key)) applyDemand(this.#services, batch, event);
    };
    if (isTitle) return titles.admit(calls, key, source, replay);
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
      const guarded = source !== key;
      const record = { ...description, key, version, name, source, checkedAt, guarded, segmentBytes, byteRate };
      files.add(key, record, Date.now() + (warrant === 'operator' ? 0 : FIRST_FILL_MS));
      replay(batch);
    });
    return undefined;
  }

  #playsOf(key: string): number {
    return this.#waiting.of(key).filter((event) => 'opened' in event && !event.isRepeat).length;
  }
}
