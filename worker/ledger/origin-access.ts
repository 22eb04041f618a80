import type { Calls } from '../common/calls.ts';
import type { Log } from '../common/log.ts';
import { noTraffic } from '../common/traffic.ts';
import { OriginPool, type OriginTask } from '../origin/pool.ts';
import type { OriginSpeed } from '../policy/policy.ts';
import type { Settings } from '../settings.ts';
import type { StoreBindings } from '../store/bindings.ts';
import type { Database } from './database.ts';

/** Until it is measured, the origin is taken to be slow, so that early prefixes are long enough. */
const PRESUMED: OriginSpeed = { delaySeconds: 0.5, bytesPerSecond: 2.5e6 };
const NEW_SAMPLE_WEIGHT = 0.2;
const NOTE = 'origin-speed';

/** The Ledger's way to the origin. It sends no viewer's headers, so what it keeps is fit for anyone. */
export class OriginAccess {
  /** Counts not yet added to the totals. */
  traffic = noTraffic();
  readonly pool: OriginPool;
  readonly #db: Database;
  #speed: OriginSpeed;
  #hasNews = false;

  constructor(db: Database, env: StoreBindings, settings: Settings, log: Log) {
    this.#db = db;
    this.#speed = db.note(NOTE) ?? PRESUMED;
    this.pool = new OriginPool({ settings, log, traffic: () => this.traffic, isDurableObject: true }, env);
  }

  get speed(): OriginSpeed {
    const { delayMs } = this.pool;
    return delayMs === undefined ? this.#speed : { ...this.#speed, delaySeconds: delayMs / 1000 };
  }

  task(calls: Calls, path: string): OriginTask {
    this.#hasNews = true;
    return { pool: this.pool, calls, path };
  }

  /** Takes in one transfer, timed from its first byte. */
  measured(bytes: number, milliseconds: number): void {
    this.traffic.fillBytes += bytes;
    // Averaging the time for a byte, not the rate, keeps one burst from hiding a slow line.
    const secondsPerByte =
      (1 - NEW_SAMPLE_WEIGHT) / this.#speed.bytesPerSecond +
      (NEW_SAMPLE_WEIGHT * Math.max(1, milliseconds)) / 1000 / bytes;
    if (bytes >= 100_000) this.#speed = { ...this.speed, bytesPerSecond: 1 / secondsPerByte };
  }

  save(): void {
    if (this.#hasNews) this.#db.setNote(NOTE, this.speed);
    this.#hasNews = false;
  }
}
