import type { Log } from '../../common/log.ts';
import { Lru } from '../../common/lru.ts';
import { within } from '../../common/timing.ts';
import type { Known } from '../../ledger/ledger.ts';
import type { LedgerBinding } from '../../ledger/stub.ts';
import { ledgerOf } from '../../ledger/stub.ts';
import type { Settings } from '../../settings.ts';
import { shardOfKey } from '../../store/shards.ts';
import type { Interest } from './arrival-rates.ts';
import { type HeldVideo, identityOf, isClusterable, takeIn } from './held-video.ts';

/** The most videos that a cluster holds. */
export const MAX_CLUSTER_VIDEOS = 100;
/** A held video is compared with the Ledger this often, in case word of a purge or a change was lost. */
const CHECK_MS = 25_000;
/** Or this soon, once a viewer has asked for a version that is not held. */
const DOUBT_MS = 1000;
const LEDGER_TIMEOUT_MS = 10_000;

/** The videos that a head has taken in, each at the version that the Ledger last vouched for. */
export class HeldVideos {
  readonly videos = new Map<string, HeldVideo>();
  readonly #saved = new Map<string, string>();
  readonly #checks = new Lru<string, { at: number; doubted: boolean }>(10 * MAX_CLUSTER_VIDEOS);
  /** The keys of files that can never be held, such as images, with the version that showed it. */
  readonly #unfit = new Lru<string, string>(10 * MAX_CLUSTER_VIDEOS);
  readonly #sql: SqlStorage;
  readonly #env: LedgerBinding;
  readonly #settings: Settings;
  readonly #log: Log;

  constructor(sql: SqlStorage, env: LedgerBinding, settings: Settings, log: Log) {
    this.#sql = sql;
    this.#env = env;
    this.#settings = settings;
    this.#log = log;
    for (const { key, video } of sql.exec<{ key: string; video: string }>('SELECT * FROM held')) {
      this.videos.set(key, JSON.parse(video));
      this.#saved.set(key, video);
    }
  }

  isUnfit(key: string, version: string): boolean {
    return this.#unfit.get(key) === version;
  }

  doubt(key: string): void {
    this.#checks.set(key, { at: this.#checks.get(key)?.at ?? 0, doubted: true });
  }

  /** Has the next update ask the Ledger about a video, however lately it did. */
  recheck(key: string): void {
    this.#checks.delete(key);
  }

  /** Makes these the only videos. Answers whether one of them is in doubt and has yet to be checked. */
  async update(wanted: readonly Interest[]): Promise<boolean> {
    const keys = new Set(wanted.map(({ key }) => key));
    for (const key of this.videos.keys()) if (!keys.has(key)) this.#drop(key, 'not-wanted');
    const due = wanted.filter(({ key }) => {
      const check = this.#checks.get(key);
      return !check || Date.now() - check.at >= (check.doubted ? DOUBT_MS : CHECK_MS);
    });
    await Promise.all(due.map((interest) => this.#check(interest)));
    return wanted.some(({ key }) => this.#checks.get(key)?.doubted);
  }

  /** Writes the videos that have changed, and answers whether any has. */
  save(): boolean {
    let changed = false;
    for (const key of new Set([...this.#saved.keys(), ...this.videos.keys()])) {
      const text: string | undefined = JSON.stringify(this.videos.get(key));
      if (text === this.#saved.get(key)) continue;
      changed = true;
      if (text === undefined) {
        this.#sql.exec('DELETE FROM held WHERE key = ?', key);
        this.#saved.delete(key);
      } else {
        this.#sql.exec('INSERT OR REPLACE INTO held VALUES (?, ?)', key, text);
        this.#saved.set(key, text);
      }
    }
    return changed;
  }

  async #check({ key, source }: Interest): Promise<void> {
    this.#checks.set(key, { at: Date.now(), doubted: false });
    const ledger = ledgerOf(this.#env, shardOfKey(key, this.#settings.LEDGER_SHARDS));
    let known: Known | undefined;
    try {
      known = await within<Known | undefined>(LEDGER_TIMEOUT_MS, ledger.known(key));
    } catch (error) {
      return this.#log('warn', 'cluster-check-failed', { cause: 'ledger-failed', path: key, error });
    }
    const held = this.videos.get(key);
    if (held && known?.manifest.version === held.version) {
      held.identity = identityOf(known.manifest);
      held.source = source;
      return;
    }
    if (held) this.#drop(key, 'file-changed');
    if (!known) return;
    if (!isClusterable(known.index.index)) return this.#unfit.set(key, known.manifest.version);
    this.videos.set(key, takeIn(known.manifest, known.index.index, source, this.#settings));
    this.#log('info', 'cluster-took-in', { path: key });
  }

  #drop(key: string, cause: string): void {
    this.videos.delete(key);
    this.#log('info', 'cluster-dropped', { cause, path: key });
  }
}
