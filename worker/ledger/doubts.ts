import type { Calls } from '../common/calls.ts';
import { Lru, weightOf } from '../common/lru.ts';
import { checkVersion } from '../origin/check.ts';
import type { OriginClient } from '../origin/pool.ts';
import type { Files, StoredFile } from './files.ts';
import { type JobQueue, soloQueue } from './job-runner.ts';

const MAX_DOUBTS = 1000;
/** A token that always gets another file makes no more checks than one in this time. */
const CHECK_AGAIN_MS = 2000;

export interface DoubtsServices {
  readonly files: Files;
  readonly origin: OriginClient;
  onChanged(file: StoredFile): void;
}

/**
 * A viewer's token has got another file in place of one that needs a token. That may be a change, or only that token's
 * doing, so the Ledger asks with the last token that played the file, and keeps the file if that still gets it.
 */
export class Doubts {
  readonly queue: JobQueue;
  readonly #services: DoubtsServices;
  readonly #waiting = new Set<string>();
  readonly #checkedAt = new Lru<string, number>(MAX_DOUBTS);

  constructor(services: DoubtsServices) {
    this.#services = services;
    this.queue = soloQueue(
      () => (this.#waiting.size > 0 ? 0 : undefined),
      (calls) => this.#check(calls),
    );
  }

  add(key: string, version: string): void {
    const isDue = Date.now() - (this.#checkedAt.get(key) ?? 0) >= CHECK_AGAIN_MS;
    if (isDue && this.#waiting.size < MAX_DOUBTS && this.#services.files.get(key, version)) this.#waiting.add(key);
  }

  async #check(calls: Calls): Promise<void> {
    const { files, origin, onChanged } = this.#services;
    const [key = ''] = this.#waiting;
    this.#waiting.delete(key);
    this.#checkedAt.set(key, Date.now(), weightOf(key));
    const record = files.get(key)?.record;
    if (!record) return;
    const { verdict } = await checkVersion(origin.task(calls, record.source), record);
    const file = files.get(key, record.version);
    if (file && (verdict === 'changed' || verdict === 'refused')) onChanged(file);
  }
}
