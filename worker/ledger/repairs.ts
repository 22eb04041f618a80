import type { Calls } from '../common/calls.ts';
import type { Log } from '../common/log.ts';
import { Lru, weightOf } from '../common/lru.ts';
import { withoutQuery } from '../common/token.ts';
import { KV_LAG_MS } from '../store/manifests.ts';
import type { Batch } from './batch.ts';
import type { DemandEvent, Finding } from './events.ts';
import type { Files, StoredFile } from './files.ts';
import { withMirrors } from './inspection.ts';
import { type JobQueue, soloQueue } from './job-runner.ts';
import type { OriginAccess } from './origin-access.ts';
import type { PackTable } from './pack-table.ts';
import type { Publisher } from './publisher.ts';
import type { TitleSeam } from './title-seam.ts';
import type { Videos } from './videos.ts';

const COMPARE_AGAIN_MS = 60_000;
const MAX_DOUBTS = 1000;

export interface RepairsServices {
  readonly files: Files;
  readonly videos: Videos;
  readonly titles: TitleSeam;
  readonly publisher: Publisher;
  readonly packs: PackTable;
  readonly origin: OriginAccess;
  readonly log: Log;
}

/** Acts on what Workers find while they serve: changed files, lost packs and manifests, new mirrors. */
export class Repairs {
  /** Compares mirrors that Workers could not use. */
  readonly queue: JobQueue;
  readonly #services: RepairsServices;
  readonly #doubted = new Set<string>();
  readonly #comparedAt = new Lru<string, number>(MAX_DOUBTS);

  constructor(services: RepairsServices) {
    this.#services = services;
    this.queue = soloQueue(
      () => (this.#doubted.size > 0 ? 0 : undefined),
      (calls) => this.#compareMirrors(calls),
    );
  }

  apply(batch: Batch, finding: Finding): void {
    const { files, packs } = this.#services;
    const file = files.get(finding.key, finding.version);
    if (!file) return;
    const { record } = file;
    if (finding.type === 'changed') {
      this.changed(batch, file);
    } else if (finding.type === 'confirmed') {
      const { headers, freshness, validators } = finding.description;
      // Another mirror's headers would change the ETag that viewers know.
      const sameSender = Object.keys(validators)[0] === Object.keys(record.validators)[0];
      const vetted = (sameSender || record.unvetted) && !finding.withToken && { headers, unvetted: undefined };
      files.update({ ...record, freshness, checkedAt: finding.at, ...vetted });
      this.#services.publisher.revise(file.video);
    } else if (finding.type === 'missing') {
      // A stale manifest names packs that are gone already; only a stored one can be lost.
      if (packs.doom(finding.pack)) {
        files.touch(file.video);
        this.#services.publisher.revise(file.video);
      }
    } else if (Date.now() - (this.#comparedAt.get(record.key) ?? 0) > COMPARE_AGAIN_MS) {
      if (this.#doubted.size < MAX_DOUBTS) this.#doubted.add(record.key);
    }
  }

  changed(batch: Batch, { video }: StoredFile): void {
    this.#services.log('info', 'dropped', { cause: 'file-changed', path: video });
    this.#services.videos.drop(batch, video);
  }

  /** Demand also shows whether the manifest is being found, and brings a token that has not expired. */
  learnFrom(file: StoredFile, demand: readonly DemandEvent[]): void {
    const { record, publishedAt } = file;
    const isLost = demand.some(({ version }) => version === undefined);
    if (isLost && publishedAt > 0 && Date.now() - publishedAt > KV_LAG_MS) this.#services.files.touch(record.key);
    // Only a token that was served this version of this very file is known to get it.
    const served = demand.findLast(
      ({ version, source }) =>
        version === record.version && source && withoutQuery(source) === withoutQuery(record.key),
    );
    if (served?.source) this.takeToken(file, served.source);
  }

  /** Fills go on with the latest token that the origin has accepted. */
  takeToken({ record, failures }: StoredFile, source: string): void {
    const { files, titles } = this.#services;
    if (!record.guarded || source === record.source) return;
    files.setSource(record, source);
    if (failures > 0) files.touch(record.key);
    if (record.title) titles.retry(record.key);
  }

  async #compareMirrors(calls: Calls): Promise<void> {
    const { files, origin, log } = this.#services;
    const [key = ''] = this.#doubted;
    this.#doubted.delete(key);
    this.#comparedAt.set(key, Date.now(), weightOf(key));
    const before = files.get(key)?.record;
    if (!before) return;
    try {
      const { validators, fingerprint } = await withMirrors(origin, calls, before.source, before);
      const now = files.get(key, before.version)?.record;
      if (now) files.update({ ...now, validators, fingerprint });
    } catch (error) {
      log('warn', 'mirrors-not-compared', { path: key, error });
    }
  }
}
