import type { Calls } from '../common/calls.ts';
import type { Log } from '../common/log.ts';
import { within } from '../common/timing.ts';
import { isPackKey, shardFolder } from '../store/names.ts';
import type { Database } from './database.ts';
import { type JobQueue, soloQueue } from './job-runner.ts';
import type { PackTable } from './pack-table.ts';

const INTERVAL_MS = 86_400_000;
const RETRY_MS = 60_000;
const TIMEOUT_MS = 30_000;
const NOTE = 'sweep';

interface Progress {
  readonly due: number;
  readonly cursor?: string;
}

/** Deletes objects in this shard's folder of R2 that have no row: a write that landed late, or a lost Ledger's packs. */
export class Sweep {
  readonly queue: JobQueue;
  readonly #db: Database;
  readonly #bucket: R2Bucket;
  readonly #packs: PackTable;
  readonly #folder: string;
  readonly #log: Log;

  constructor(db: Database, bucket: R2Bucket, packs: PackTable, shard: number, log: Log) {
    this.#db = db;
    this.#bucket = bucket;
    this.#packs = packs;
    this.#folder = shardFolder(shard);
    this.#log = log;
    if (packs.interrupted) this.request();
    this.queue = soloQueue(
      () => {
        const { due } = this.#progress;
        // An empty Ledger sets no alarm for tomorrow, so that it costs nothing.
        return due <= Date.now() + RETRY_MS || db.totals.videos > 0 ? due : undefined;
      },
      (calls) => this.#sweepPage(calls),
    );
  }

  request(): void {
    this.#db.setNote(NOTE, { due: 0 });
  }

  get #progress(): Progress {
    return this.#db.note<Progress>(NOTE) ?? { due: 0 };
  }

  async #sweepPage(calls: Calls): Promise<void> {
    try {
      calls.spend();
      const page = await within(TIMEOUT_MS, this.#bucket.list({ prefix: this.#folder, cursor: this.#progress.cursor }));
      for (const { key, size } of page.objects) if (isPackKey(key)) this.#packs.doomIfUnknown(key, size);
      this.#db.setNote(NOTE, page.truncated ? { due: 0, cursor: page.cursor } : { due: Date.now() + INTERVAL_MS });
    } catch (error) {
      this.#log('warn', 'sweep-failed', { cause: 'r2-failed', error });
      this.#db.setNote(NOTE, { due: Date.now() + RETRY_MS });
    }
  }
}
