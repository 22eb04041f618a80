import { DurableObject } from 'cloudflare:workers';
import type { HistorySample, Traffic, VideoSummary } from '../common/admin-api.ts';
import { addTraffic, noTraffic } from '../common/traffic.ts';
import type { Env } from '../env.ts';
import type { IndexRecord, Manifest } from '../store/manifest.ts';
import { TITLE_PART } from '../titles/ledger/title-admission.ts';
import { type Backlog, backlogOf } from './backlog.ts';
import { applyDemand } from './demand.ts';
import { isDemand, type LedgerEvent } from './events.ts';
import type { Declined } from './inspection.ts';
import { admitNow, type Purged, purge, videoAt, type Warmed, type WarmOrder, warm } from './operations.ts';
import { assemble, type Parts } from './services.ts';
import { videoSummaries } from './summaries.ts';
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
export class Ledger extends DurableObject<Env> {
  protected readonly parts: Parts;

  constructor(state: DurableObjectState, env: Env) {
    super(state, env);
    this.parts = assemble(state, env);
  }

  async report(events: readonly LedgerEvent[], traffic?: Traffic): Promise<void> {
    const { videos, titles, files, findings, admission, origin, crew } = this.parts;
    if (traffic) addTraffic(origin.traffic, traffic);
    if (events.length > 0) {
      videos.batch((batch) => {
        for (const event of events) if (!isDemand(event)) findings.apply(batch, event);
        for (const [key, demand] of Map.groupBy(events.filter(isDemand), ({ key }) => key)) {
          const file = files.get(key);
          const latest = demand.findLast(({ type }) => type === 'read') ?? demand[0];
          if (file && latest) findings.learnFrom(file, latest);
          if (file?.record.title) titles.learn(batch, key, demand);
          for (const event of demand) file ? applyDemand(batch, event, origin.traffic) : admission.hold(event);
        }
      });
    }
    this.#saveCounts();
    await crew.wake();
  }

  /** A video as the Ledger has it now, which KV may not yet show. */
  known(key: string): Known | undefined {
    const { files, videos } = this.parts;
    const file = videoAt(this.parts, key);
    return file && { manifest: files.manifestOf(file.record), index: videos.indexRecord(file.record.version) };
  }

  /** The same, indexing the video first if need be. */
  async lookUp(key: string, source: string): Promise<Known | Declined> {
    const declined = await admitNow(this.parts, key, source, false);
    await this.parts.crew.wake();
    return declined ?? this.known(key) ?? (this.parts.files.get(key) ? TITLE_PART : { declined: 'file-changed' });
  }

  warm(order: WarmOrder): Promise<Warmed | Declined> {
    return warm(this.parts, order);
  }

  purge(name: string, isPrefix: boolean): Promise<Purged> {
    return purge(this.parts, name, isPrefix);
  }

  async sweep(): Promise<void> {
    this.parts.sweep.request();
    await this.parts.crew.wake();
  }

  async stats(): Promise<ShardStats> {
    const { db, admission, crew } = this.parts;
    this.#saveCounts();
    await crew.wake();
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
    return trafficHistory(this.parts.db);
  }

  videos(search: string, after: string, limit: number): VideoSummary[] {
    return videoSummaries(this.parts, search, after, limit);
  }

  override async alarm(): Promise<void> {
    await this.parts.crew.work();
    this.#saveCounts();
    this.parts.origin.save();
  }

  #saveCounts(): void {
    const { db, origin } = this.parts;
    logTraffic(db, origin.traffic);
    origin.traffic = noTraffic();
  }
}
