import { DurableObject } from 'cloudflare:workers';
import type { HistorySample, Traffic, VideoSummary } from '../common/admin-api.ts';
import type { NotCachedFile } from '../common/diagnosis-api.ts';
import type { Sighting } from '../common/recording.ts';
import type { StoreBindings } from '../store/bindings.ts';
import type { IndexRecord, Manifest } from '../store/manifest.ts';
import type { Warrant } from './admission.ts';
import { type Backlog, backlogOf } from './backlog.ts';
import type { HeldManifest, LedgerEvent, News, Offer } from './events.ts';
import type { Declined } from './inspection.ts';
import { Intake } from './intake.ts';
import { newsOf } from './news.ts';
import { admitNow, type Purged, purge, until, videoAt, type Warmed, type WarmOrder, warm } from './operations.ts';
import { Recorder } from './recorder.ts';
import { assemble, type LedgerPlugins, type Services } from './services.ts';
import { videoSummaries } from './summaries.ts';
import { TITLE_FILE } from './title-seam.ts';
import { totalTraffic, trafficHistory } from './traffic-log.ts';

const INDEXING_WAIT_MS = 5000;

export interface Known {
  readonly manifest: Manifest;
  readonly index: IndexRecord;
}

export interface ShardStats extends Backlog {
  readonly traffic: Traffic;
  readonly videos: number;
  readonly pieces: number;
  readonly storedBytes: number;
}

/** The only writer of one shard's manifests and packs. It runs the policy, and fills and evicts from its alarm. */
export class LedgerCore extends DurableObject<StoreBindings> {
  protected readonly services: Services;
  readonly #intake: Intake;
  readonly #recorder: Recorder;

  constructor(state: DurableObjectState, env: StoreBindings, plugins: LedgerPlugins) {
    super(state, env);
    this.services = assemble(state, env, plugins);
    this.#intake = new Intake(this.services);
    this.#recorder = new Recorder(this.services);
  }

  /** `held` are the videos that the Worker wants news of. */
  async report(events: readonly LedgerEvent[], traffic?: Traffic, held: readonly HeldManifest[] = []): Promise<News> {
    this.#intake.report(events, traffic);
    const news = { takesPassing: this.#intake.takesPassing, ...newsOf(this.services, held) };
    await this.services.jobs.wake();
    return news;
  }

  /** Answers whether more are worth offering. */
  async offer(offer: Offer): Promise<boolean> {
    this.#intake.offer(offer);
    await this.services.jobs.wake();
    return this.#intake.takesPassing;
  }

  /** A video's manifest as it is now. Waits a little for a video that has been reported and is being indexed. */
  async manifest(key: string): Promise<Manifest | undefined> {
    const { admission, publisher } = this.services;
    await until(() => !admission.holds(key), INDEXING_WAIT_MS);
    return publisher.manifestOf(key);
  }

  /** A video as the Ledger has it now, which KV may not yet show. */
  known(key: string): Known | undefined {
    const { publisher, videos } = this.services;
    const manifest = publisher.manifestOf(videoAt(this.services, key)?.video ?? '');
    return manifest && { manifest, index: videos.indexRecord(manifest.version) };
  }

  /** The same, indexing the video first if need be. */
  async lookUp(key: string, source: string, warrant: Warrant = 'found'): Promise<Known | Declined> {
    const file = this.services.files.get(key);
    // The Worker asks because it found no manifest, which KV may have lost.
    if (file) this.services.repairs.learnFrom(file, [{ type: 'asked', key }]);
    const declined = await admitNow(this.services, key, source, warrant);
    await this.services.jobs.wake();
    return declined ?? this.known(key) ?? (this.services.files.get(key) ? TITLE_FILE : { declined: 'file-changed' });
  }

  warm(order: WarmOrder): Promise<Warmed | Declined> {
    this.#intake.flush();
    return warm(this.services, order);
  }

  purge(name: string, isPrefix: boolean): Promise<Purged> {
    this.#intake.flush();
    return purge(this.services, name, isPrefix);
  }

  async sweep(): Promise<void> {
    this.services.sweep.request();
    await this.services.jobs.wake();
  }

  async stats(): Promise<ShardStats> {
    const { db, admission, jobs } = this.services;
    this.#intake.flush();
    await jobs.wake();
    const { videos, pieces, stored } = db.totals;
    const { pending, failing } = backlogOf(db);
    return {
      traffic: totalTraffic(db),
      videos,
      pieces,
      storedBytes: stored,
      pending: admission.pending + pending,
      failing,
    };
  }

  notCached(): NotCachedFile[] {
    return [...this.services.notCached.files];
  }

  history(): HistorySample[] {
    this.#intake.flush();
    return trafficHistory(this.services.db);
  }

  videos(search: string, after: string, limit: number): VideoSummary[] {
    this.#intake.flush();
    return videoSummaries(this.services, search, after, limit);
  }

  record(sightings: readonly Sighting[]): Promise<void> {
    return this.#recorder.record(sightings);
  }

  recording(after: number) {
    return this.#recorder.page(after);
  }

  eraseRecording(): void {
    this.#recorder.erase();
  }

  override async alarm(): Promise<void> {
    await this.services.jobs.work();
    this.#intake.report([], undefined);
  }
}
