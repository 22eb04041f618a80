import { DurableObject } from 'cloudflare:workers';
import { Calls } from '../../calls.ts';
import type { HistorySample, Traffic, VideoSummary } from '../../common/admin-api.ts';
import { totalBytes } from '../../common/extent.ts';
import { addTraffic, noTraffic } from '../../common/traffic.ts';
import type { Env } from '../../env.ts';
import { isManifest } from '../../media/titles/title.ts';
import { sleep } from '../../timing.ts';
import { isDemand, type LedgerEvent } from '../events.ts';
import type { IndexRecord, Manifest } from '../manifest.ts';
import { TITLE_PART } from '../titles/title-admission.ts';
import { applyDemand } from './demand.ts';
import type { StoredFile } from './files.ts';
import type { Declined } from './inspection.ts';
import { assemble, type Parts } from './parts.ts';
import { videoSummaries } from './summaries.ts';
import { logTraffic, totalTraffic, trafficHistory } from './traffic-log.ts';

const POLL_MS = 40;
const ADMIT_WAIT_MS = 30_000;
const WARM_WAIT_MS = 600_000;
const PURGE_WAIT_MS = 20_000;
/** A warm that is waited for gives up after this many failed fills in a row. */
const WARM_FAILURES = 4;
const PURGES_A_CALL = 500;

export interface Known {
  readonly manifest: Manifest;
  readonly index: IndexRecord;
}

export interface Warmed {
  readonly manifest: Manifest;
  readonly size: number;
  readonly done: boolean;
  readonly wantedBytes: number;
  readonly storedBytes: number;
  /** Why the fills keep failing, if they do. */
  readonly fault: string | undefined;
}

export interface Purged {
  readonly videos: number;
  readonly versions: string[];
  /** More videos match; call again. */
  readonly more: boolean;
}

export interface ShardStats {
  readonly traffic: Traffic;
  readonly videos: number;
  readonly pieces: number;
  readonly storedBytes: number;
  readonly pending: number;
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
    const file = this.#videoAt(key);
    return file && { manifest: files.manifestOf(file.record), index: videos.indexRecord(file.record.version) };
  }

  /** The same, indexing the video first if need be. */
  async lookUp(key: string, source: string): Promise<Known | Declined> {
    const declined = await this.#admit(key, source, false);
    await this.parts.crew.wake();
    return declined ?? this.known(key) ?? (this.parts.files.get(key) ? TITLE_PART : { declined: 'file-changed' });
  }

  async warm(path: string, source: string, wait: boolean, strength?: number): Promise<Warmed | Declined> {
    const { videos, titles, files, outbox, stock, filler, crew } = this.parts;
    const declined = await this.#admit(path, source, true);
    const key = this.#videoAt(path)?.video;
    if (declined || key === undefined) return declined ?? TITLE_PART;
    videos.batch((batch) => {
      titles.prepareWarm(batch, key);
      const video = batch.shelf.get(key);
      if (video) batch.keeper.warm(video, batch.now, strength);
    });
    for (const { record, failures } of files.ofVideo(key)) if (failures > 0) files.touch(record.key);
    await crew.wake();

    const done = () =>
      !titles.isBusy(key) && files.ofVideo(key).every(({ due, record }) => due === null && !outbox.holds(record.name));
    const fault = () =>
      [...filler.faults].find(([failing]) => {
        const file = files.get(failing);
        return file?.video === key && file.failures >= WARM_FAILURES;
      })?.[1] ?? titles.claims.fault(key, WARM_FAILURES);
    if (wait) await this.#until(() => done() || fault() !== undefined, WARM_WAIT_MS);
    const file = files.get(key);
    if (!file) return { declined: 'file-changed' };
    const { version } = file.record;
    const { wantedBytes, storedBytes } = titles.progress(key) ?? {
      wantedBytes: totalBytes(file.wanted),
      storedBytes: totalBytes(stock.stored(version)),
    };
    const { size } = videos.indexed(version).layout.index;
    return { manifest: files.manifestOf(file.record), size, done: done(), wantedBytes, storedBytes, fault: fault() };
  }

  /** Forgets the video of one file, or of each whose key begins with `name`. Answers once KV and R2 have let go, or after a while. */
  async purge(name: string, isPrefix: boolean): Promise<Purged> {
    const { db, videos, files, outbox, stock, admission, crew } = this.parts;
    const statement = 'SELECT DISTINCT video AS key FROM files WHERE files.key >= ? AND files.key <= ? LIMIT ?';
    const keys = db
      .query<{ key: string }>(statement, name, isPrefix ? `${name}\u{10ffff}` : name, PURGES_A_CALL)
      .map(({ key }) => key);
    const manifests = keys.flatMap((key) => files.ofVideo(key).map(({ record }) => record.name));
    const versions = videos.batch((batch) => keys.flatMap((key) => videos.drop(batch, key)));
    admission.reconsider();
    await crew.wake();
    const more = keys.length === PURGES_A_CALL;
    if (!more && keys.length > 0) {
      await this.#until(() => !stock.hasDoomed && !manifests.some((manifest) => outbox.holds(manifest)), PURGE_WAIT_MS);
    }
    return { videos: keys.length, versions, more };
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
    const waiting = db.first<{ count: number }>(
      `SELECT (SELECT count(*) FROM files WHERE due IS NOT NULL) + (SELECT count(*) FROM outbox)
        + (SELECT count(*) FROM titles WHERE due IS NOT NULL)
        + (SELECT count(*) FROM pieces WHERE state != 'stored') AS count`,
    );
    return {
      traffic: totalTraffic(db),
      videos,
      pieces,
      storedBytes: stored,
      pending: admission.pending + (waiting?.count ?? 0),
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

  /** A video's own file. A media playlist stands for its title; a segment stands for nothing. */
  #videoAt(key: string): StoredFile | undefined {
    const file = this.parts.files.get(key);
    if (!file || file.video === key) return file;
    return isManifest(key, file.record.headers['content-type']) ? this.parts.files.get(file.video) : undefined;
  }

  async #admit(key: string, source: string, trusted: boolean): Promise<Declined | undefined> {
    const { admission, settings } = this.parts;
    const deadline = Date.now() + ADMIT_WAIT_MS;
    while (!admission.hasRoomFor(key)) {
      if (Date.now() > deadline) return { declined: 'ledger-busy', status: 503 };
      await sleep(POLL_MS);
    }
    return admission.admit(new Calls(settings.CALL_LIMIT), key, source, trusted);
  }

  #saveCounts(): void {
    const { db, origin } = this.parts;
    logTraffic(db, origin.traffic);
    origin.traffic = noTraffic();
  }

  async #until(condition: () => boolean, milliseconds: number): Promise<void> {
    const deadline = Date.now() + milliseconds;
    while (!condition() && Date.now() < deadline) await sleep(POLL_MS);
  }
}
