import type { Calls } from '../common/calls.ts';
import { Lru } from '../common/lru.ts';
import { withMadeUpToken } from '../common/token.ts';
import { checkVersion } from '../origin/check.ts';
import type { Identity } from '../origin/description.ts';
import type { OriginClient } from '../origin/pool.ts';
import { isStandIn } from '../origin/stand-in.ts';
import type { FileRecord, Files, StoredFile } from './files.ts';
import { type JobQueue, soloQueue } from './job-runner.ts';

const MAX_DOUBTS = 200;
/** Tokens that always get another file make no more checks than one in this time. */
const CHECK_AGAIN_MS = 2000;

interface Doubt {
  readonly key: string;
  readonly version: string;
  /** The viewer's path, with its token. */
  readonly source: string;
}

export interface DoubtsServices {
  readonly files: Files;
  readonly origin: OriginClient;
  /** `source` gets the file that should be cached instead. */
  onReplaced(file: StoredFile, source: string): void;
}

/**
 * A viewer's token has got another file than the one that is cached. The file may have changed; or the origin refuses
 * that token with a page or a clip; or it is the cached file that was such a refusal. The Ledger finds out which.
 */
export class Doubts {
  readonly queue: JobQueue;
  readonly #services: DoubtsServices;
  readonly #waiting = new Map<string, Doubt>();
  readonly #checkedAt = new Lru<string, number>(MAX_DOUBTS);

  constructor(services: DoubtsServices) {
    this.#services = services;
    this.queue = soloQueue(
      () => (this.#waiting.size > 0 ? 0 : undefined),
      (calls) => this.#check(calls),
    );
  }

  add(doubt: Doubt): void {
    const { key, version } = doubt;
    const isDue = Date.now() - (this.#checkedAt.get(version) ?? 0) >= CHECK_AGAIN_MS;
    if (isDue && this.#waiting.size < MAX_DOUBTS && this.#services.files.get(key, version))
      this.#waiting.set(key, doubt);
  }

  async #check(calls: Calls): Promise<void> {
    const { files, onReplaced } = this.#services;
    const [doubt] = this.#waiting.values();
    if (!doubt) return;
    const { key, version, source } = doubt;
    this.#waiting.delete(key);
    this.#checkedAt.set(version, Date.now());
    const record = files.get(key, version)?.record;
    const file = record && (await this.#isReplaced(calls, record, source)) && files.get(key, version);
    if (file) onReplaced(file, source);
  }

  async #isReplaced(calls: Calls, cached: FileRecord, source: string): Promise<boolean> {
    const { origin } = this.#services;
    const check = (path: string, file: Identity) => checkVersion(origin.task(calls, path), file);
    const { verdict, found } = await check(source, cached);
    if (verdict !== 'changed' || (await isStandIn(origin.task(calls, source), found).catch(() => true))) return false;

    const other = { ...found.description, guarded: true };
    const madeUp = withMadeUpToken(source === cached.key ? cached.source : source, origin.pool.settings.IGNORE_QUERY);
    const [byOwnToken, byMadeUpToken] = await Promise.all([check(cached.source, cached), check(madeUp, other)]);
    if (byOwnToken.verdict === 'unknown' || byMadeUpToken.verdict === 'unknown') return false;
    const isAnyones = byMadeUpToken.verdict === 'same' || source === cached.key;
    // Nothing has shown that the origin heeds a segment's token, so there only a smaller file passes for a refusal.
    const heedsTokens = other.outline !== undefined || !(cached.partOf || cached.unvetted);
    if (byOwnToken.verdict !== 'same') return !(isAnyones && (heedsTokens || other.size < cached.size));

    // Both are still given out. A page or a preview is smaller than the video, and a playlist's size says nothing.
    if (isAnyones) return false;
    return other.outline ? (await check(madeUp, cached)).verdict === 'same' : other.size > cached.size;
  }
}
