import type { Scope } from '../common/calls.ts';
import { spread } from '../common/digest.ts';
import type { Log } from '../common/log.ts';
import { type Sighting, sizeOfSighting } from '../common/recording.ts';
import { KiB } from '../common/units.ts';
import { type LedgerBinding, ledgerOf } from '../ledger/stub.ts';
import type { Settings } from '../settings.ts';
import { shardOfKey } from '../store/shards.ts';
import { type StoreError, StoreGuard } from '../store/store-guard.ts';
import { BatchTimer } from './batch-timer.ts';

const HASHES = 2 ** 32;
const BATCH_MS = 10_000;
const MAX_BATCH_BYTES = 256 * KiB;
const TIMEOUT_SECONDS = 10;

/** Notes what one sampled viewer does with one video. */
export interface Sample {
  /** A start or a seek. */
  played(from: number): void;
  /** A reply has ended. */
  sent(from: number, to: number): void;
}

/** Picks the viewers that `RECORD_VIEWERS` asks for, and sends what they do to the Ledgers' recorders in batches. */
export class Sampler {
  readonly #env: LedgerBinding;
  readonly #settings: Settings;
  readonly #log: Log;
  readonly #guard = new StoreGuard('ledger', TIMEOUT_SECONDS);
  readonly #timer = new BatchTimer();
  #sightings: Sighting[] = [];
  #bytes = 0;

  constructor(env: LedgerBinding, settings: Settings, log: Log) {
    this.#env = env;
    this.#settings = settings;
    this.#log = log;
  }

  /** `id` names one viewer of the video `key`. Its hash decides, so that every isolate picks the same viewers. */
  sample(
    visit: Scope & { readonly begunAt: number },
    id: string,
    key: string,
    unit: Sighting['unit'],
  ): Sample | undefined {
    const share = this.#settings.RECORD_VIEWERS / 100;
    if (share === 0) return undefined;
    const viewer = spread(id, HASHES);
    if (viewer >= share * HASHES) return undefined;
    const subject = { key, viewer, unit, at: visit.begunAt };
    return {
      played: (from) => this.#add(visit, { ...subject, from }),
      sent: (from, to) => this.#add(visit, { ...subject, from, sent: { to, endedAt: Date.now() } }),
    };
  }

  /** Never throws: a batch that cannot be delivered is logged and dropped. */
  async send(scope: Scope): Promise<void> {
    const byShard = Map.groupBy(this.#sightings, ({ key }) => shardOfKey(key, this.#settings.LEDGER_SHARDS));
    this.#sightings = [];
    this.#bytes = 0;
    this.#timer.clear();
    const deliveries = [...byShard].map(([shard, sightings]) =>
      this.#guard
        .call(scope.calls, async () => ledgerOf(this.#env, shard).record(sightings))
        .catch((error: StoreError) => this.#log('warn', 'recording-dropped', { cause: error.fault, error })),
    );
    await Promise.all(deliveries);
  }

  #add(scope: Scope, sighting: Sighting): void {
    if (this.#bytes < MAX_BATCH_BYTES) {
      this.#sightings.push(sighting);
      this.#bytes += sizeOfSighting(sighting);
    }
    if (scope.calls.nearLimit) return;
    this.#timer.schedule(
      scope,
      () => Date.now() + BATCH_MS,
      () => this.send(scope),
    );
  }
}
