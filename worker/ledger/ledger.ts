import { DurableObject } from 'cloudflare:workers';
import type { HistorySample, Traffic, VideoSummary } from '../common/admin-api.ts';
import { addTraffic, noTraffic } from '../common/traffic.ts';
import type { StoreBindings } from '../store/bindings.ts';
import type { IndexRecord, Manifest } from '../store/manifest.ts';
import { type Backlog, backlogOf } from './backlog.ts';
import { applyDemand } from './demand.ts';
import { isDemand, type LedgerEvent } from './events.ts';
import type { Declined } from './inspection.ts';
import { admitNow, type Purged, purge, videoAt, type Warmed, type WarmOrder, warm } from './operations.ts';
import { assemble, type LedgerPlugins, type Services } from './services.ts';
import { videoSummaries } from './summaries.ts';
import { TITLE_FILE } from './title-seam.ts';
import { logTraffic, totalTraffic, trafficHistory } from './traffic-log.ts';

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

/** The only writer of one shard's manifests and pieces. It runs the policy, and fills and evicts from its alarm. */
export class LedgerCore extends DurableObject<StoreBindings> {
  protected readonly services: Services;

  constructor(state: DurableObjectState, env: StoreBindings, plugins: LedgerPlugins) {
    super(state, env);
    this.services = assemble(state, env, plugins);
  }

  async report(events: readonly LedgerEvent[], traffic?: Traffic): Promise<void> {
    const { videos, titles, files, repairs, admission, origin, jobs } = this.services;
    if (traffic) addTraffic(origin.traffic, traffic);
    if (events.length > 0) {
      videos.batch((batch) => {
        for (const event of events) if (!isDemand(event)) repairs.apply(batch, event);
        for (const [key, demand] of Map.groupBy(events.filter(isDemand), ({ key }) => key)) {
          const file = files.get(key);
          const latest = demand.findLast(({ type }) => type === 'read') ?? demand[0];
          if (file && latest) repairs.learnFrom(file, latest);
          if (file?.record.title) titles.learn(batch, key, demand);
          for (const event of demand) file ? applyDemand(batch, event, origin.traffic) : admission.hold(event);
        }
      });
    }
    this.#saveCounts();
    await jobs.wake();
  }

  /** A video as the Ledger has it now, which KV may not yet show. */
  known(key: string): Known | undefined {
    const { files, videos } = this.services;
    const file = videoAt(this.services, key);
    return file && { manifest: files.manifestOf(file.record), index: videos.indexRecord(file.record.version) };
  }

  /** The same, indexing the video first if need be. */
  async lookUp(key: string, source: string): Promise<Known | Declined> {
    const declined = await admitNow(this.services, key, source, false);
    await this.services.jobs.wake();
    return declined ?? this.known(key) ?? (this.services.files.get(key) ? TITLE_FILE : { declined: 'file-changed' });
  }

  warm(order: WarmOrder): Promise<Warmed | Declined> {
    return warm(this.services, order);
  }

  purge(name: string, isPrefix: boolean): Promise<Purged> {
    return purge(this.services, name, isPrefix);
  }

  async sweep(): Promise<void> {
    this.services.sweep.request();
    await this.services.jobs.wake();
  }

  async stats(): Promise<ShardStats> {
    const { db, admission, jobs } = this.services;
    this.#saveCounts();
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

  history(): HistorySample[] {
    return trafficHistory(this.services.db);
  }

  videos(search: string, after: string, limit: number): VideoSummary[] {
    return videoSummaries(this.services, search, after, limit);
  }

  override async alarm(): Promise<void> {
    await this.services.jobs.work();
    this.#saveCounts();
    this.services.origin.save();
  }

  #saveCounts(): void {
    const { db, origin } = this.services;
    logTraffic(db, origin.traffic);
    origin.traffic = noTraffic();
  }
}
