import type { Scope } from '../common/calls.ts';
import type { Log } from '../common/log.ts';
import { sleep } from '../common/timing.ts';
import { noTraffic } from '../common/traffic.ts';
import { isDemand, type LedgerEvent } from '../ledger/events.ts';
import type { LedgerBinding } from '../ledger/stub.ts';
import { ledgerOf } from '../ledger/stub.ts';
import { shardOfVersion } from '../store/manifest.ts';
import { shardOfKey } from '../store/shards.ts';
import { type StoreError, StoreGuard } from '../store/store-guard.ts';

/** Batches are at least this far apart, which bounds the calls that one isolate makes to a Ledger. */
const INTERVAL_MS = 500;
/** Lets the reply that began a batch get going first. */
const LEAST_DELAY_MS = 30;
/** A batch whose request was cancelled is never sent; another request takes it over after this. */
const TAKE_OVER_MS = 5000;
const TIMEOUT_SECONDS = 10;
/** Demand past these is dropped: by then a video is plainly hot, or the batch is a flood. */
const MAX_EVENTS = 2000;
const MAX_EVENTS_A_FILE = 200;

/** Gathers demand and counts, and sends them to the Ledgers in batches, off the viewer's path. */
export class Reporter {
  /** Counts not yet sent. Replaced by each batch, so do not hold on to it. */
  traffic = noTraffic();
  readonly #env: LedgerBinding;
  readonly #shards: number;
  readonly #log: Log;
  readonly #guard = new StoreGuard('ledger', TIMEOUT_SECONDS);
  #events: LedgerEvent[] = [];
  #eventCounts = new Map<string, number>();
  #sentAt = 0;
  #dueAt: number | undefined;

  constructor(env: LedgerBinding, shards: number, log: Log) {
    this.#env = env;
    this.#shards = shards;
    this.#log = log;
  }

  add(scope: Scope, event: LedgerEvent): void {
    const count = this.#eventCounts.get(event.key) ?? 0;
    const room = isDemand(event) ? 1 : 2;
    if (count < room * MAX_EVENTS_A_FILE && this.#events.length < room * MAX_EVENTS) {
      this.#eventCounts.set(event.key, count + 1);
      this.#events.push(event);
    }
    this.sendSoon(scope);
  }

  sendSoon(scope: Scope): void {
    const now = Date.now();
    if ((this.#dueAt !== undefined && now < this.#dueAt + TAKE_OVER_MS) || scope.calls.nearLimit) return;
    this.#dueAt = Math.max(now + LEAST_DELAY_MS, this.#sentAt + INTERVAL_MS);
    scope.background(sleep(this.#dueAt - now).then(() => this.send(scope)));
  }

  /** Never throws: a batch that cannot be delivered is logged and dropped. */
  async send(scope: Scope): Promise<void> {
    const { traffic } = this;
    const byShard = Map.groupBy(this.#events, ({ key, version }) =>
      version ? shardOfVersion(version) : shardOfKey(key, this.#shards),
    );
    this.traffic = noTraffic();
    this.#events = [];
    this.#eventCounts = new Map();
    this.#sentAt = Date.now();
    this.#dueAt = undefined;

    // Stats add up every shard, so any one may take the counts.
    const countsGoTo = [...byShard.keys()].find((shard) => shard < this.#shards) ?? 0;
    if (!byShard.has(countsGoTo)) byShard.set(countsGoTo, []);
    const deliveries = [...byShard].map(([shard, events]) =>
      this.#guard
        .call(scope.calls, async () =>
          ledgerOf(this.#env, shard).report(events, shard === countsGoTo ? traffic : undefined),
        )
        .catch((error: StoreError) => this.#log('warn', 'demand-dropped', { cause: error.fault, error })),
    );
    await Promise.all(deliveries);
  }
}
