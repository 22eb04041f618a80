import type { Log } from '../common/log.ts';
import { Lru, weightOf } from '../common/lru.ts';
import { Pacer } from '../common/pacer.ts';
import { REPORTS } from '../common/paces.ts';
import { within } from '../common/timing.ts';
import { noTraffic } from '../common/traffic.ts';
import { isAsking, isDemand, isRemark, type LedgerEvent, type News, type Offer } from '../ledger/events.ts';
import { type LedgerBinding, ledgerOf } from '../ledger/stub.ts';
import type { Manifest } from '../store/manifest.ts';
import type { Manifests } from '../store/manifests.ts';
import { shardOfVersion } from '../store/names.ts';
import type { StoreScope } from '../store/near-cache.ts';
import { shardOfKey } from '../store/shards.ts';
import { type StoreError, StoreGuard } from '../store/store-guard.ts';
import { BatchTimer } from './batch-timer.ts';

/** Lets the reply that began a batch get going first. */
const LEAST_DELAY_MS = 30;
const TIMEOUT_SECONDS = 10;
/** Demand past these is dropped: by then a video is plainly hot, or the batch is a flood. */
const MAX_EVENTS = 4000;
const MAX_EVENTS_A_FILE = 1000;
/** Questions about single videos, which a flood of made-up paths must not multiply. */
const QUESTIONS = { burst: 30, intervalMs: 250 };
/** How long the Ledger's answer about a video stands, and its having none. */
const ANSWER_MS = { manifest: 1000, none: 10_000 };
const REMEMBERED_QUESTIONS = 2000;

/** What any caller can cause for nothing must not crowd out what viewers watch, nor that a file has changed. */
function roomFor(event: LedgerEvent): number {
  if (isRemark(event)) return 0.5;
  if (!isDemand(event)) return 2;
  return isAsking(event) ? 0.5 : 1;
}

type OnRevised = (scope: StoreScope, manifest: Manifest) => void;

interface Question {
  until: number;
  readonly answered: Promise<unknown>;
}

/** All that an isolate says to the Ledgers off a viewer's path: demand and counts in batches, offers, and questions. */
export class Reporter {
  /** Counts not yet sent. Replaced by each batch, so do not hold on to it. */
  traffic = noTraffic();
  readonly #env: LedgerBinding;
  readonly #shards: number;
  readonly #manifests: Manifests;
  readonly #log: Log;
  readonly #onRevised: OnRevised;
  readonly #guard = new StoreGuard('ledger', TIMEOUT_SECONDS);
  readonly #timer = new BatchTimer();
  readonly #reports = new Pacer(REPORTS.burst, REPORTS.intervalMs);
  readonly #questionTurns = new Pacer(QUESTIONS.burst, QUESTIONS.intervalMs);
  readonly #questions = new Lru<string, Question>(REMEMBERED_QUESTIONS);
  readonly #fullShards = new Set<number>();
  #events: LedgerEvent[] = [];
  #eventCounts = new Map<string, number>();
  #weight = 0;
  #sentAt = 0;

  /** `onRevised` hears of each newer manifest that the answer to a report brings. */
  constructor(env: LedgerBinding, shards: number, manifests: Manifests, log: Log, onRevised: OnRevised) {
    this.#onRevised = onRevised;
    this.#env = env;
    this.#shards = shards;
    this.#manifests = manifests;
    this.#log = log;
  }

  add(scope: StoreScope, event: LedgerEvent): void {
    const count = this.#eventCounts.get(event.key) ?? 0;
    const room = roomFor(event);
    if (count < room * MAX_EVENTS_A_FILE && this.#weight < room * MAX_EVENTS) {
      this.#eventCounts.set(event.key, count + 1);
      this.#weight += weightOf(event.key, ('source' in event && event.source) || '');
      this.#events.push(event);
    }
    // Other locations should not go on serving a changed file for the sake of a batch.
    if (event.type === 'changed' && this.#questionTurns.take(Date.now())) scope.background(this.send(scope));
    else this.sendSoon(scope);
  }

  sendSoon(scope: StoreScope): void {
    if (scope.calls.nearLimit) return;
    const dueAt = () => {
      const now = Date.now();
      const turn = this.#reports.bookBatch(now);
      return Math.max(now + LEAST_DELAY_MS, this.#sentAt + REPORTS.leastGapMs, turn);
    };
    this.#timer.schedule(scope, dueAt, () => this.send(scope));
  }

  /** Never throws: a batch that cannot be delivered is logged and dropped. */
  async send(scope: StoreScope): Promise<void> {
    const { traffic } = this;
    const byShard = Map.groupBy(this.#events, ({ key, version }) => this.#shardOf(key, version));
    this.traffic = noTraffic();
    this.#events = [];
    this.#weight = 0;
    this.#eventCounts = new Map();
    this.#sentAt = Date.now();
    this.#timer.clear();

    // Stats add up every shard, so any one may take the counts.
    const countsGoTo = [...byShard.keys()].find((shard) => shard < this.#shards) ?? 0;
    if (!byShard.has(countsGoTo)) byShard.set(countsGoTo, []);
    const deliveries = [...byShard].map(async ([shard, events]) => {
      const keys = [...new Set(events.map(({ key }) => key))];
      const manifests = keys.map((key) => this.#manifests.inMemory(key));
      const held = keys.map((key, at) => ({ key, version: manifests[at]?.version, revision: manifests[at]?.revision }));
      const ours = held.filter(({ key, version }) => this.#shardOf(key, version) === shard);
      const news = await this.#call<News>(scope, shard, (ledger) =>
        ledger.report(events, shard === countsGoTo ? traffic : undefined, ours),
      );
      if (news) this.#hear(scope, shard, news, manifests);
    });
    await Promise.all(deliveries);
  }

  /** Whether the video's Ledger would keep passing bytes, as far as it has said. */
  takesPassing(key: string): boolean {
    return !this.#fullShards.has(shardOfKey(key, this.#shards));
  }

  async offer(scope: StoreScope, offer: Offer): Promise<void> {
    const shard = shardOfVersion(offer.version);
    if (scope.calls.nearLimit) return;
    if ((await this.#call(scope, shard, (ledger) => ledger.offer(offer))) === false) this.#fullShards.add(shard);
  }

  /**
   * Asks the Ledger for a video that KV lacks or lags behind on, after sending the demand that may have it indexed.
   * Gives whatever this isolate has afterwards.
   */
  async askFor(scope: StoreScope, key: string): Promise<Manifest | undefined> {
    const now = Date.now();
    let question = this.#questions.get(key);
    if (now >= (question?.until ?? 0) && !scope.calls.nearLimit && this.#questionTurns.take(now)) {
      const answered = this.#ask(scope, key).then((manifest) => {
        asked.until = Date.now() + (manifest ? ANSWER_MS.manifest : ANSWER_MS.none);
      });
      const asked: Question = { until: now + TIMEOUT_SECONDS * 1000, answered };
      question = asked;
      this.#questions.set(key, asked, weightOf(key));
      scope.background(answered);
    }
    if (question) await within(TIMEOUT_SECONDS * 1000, question.answered).catch(() => {});
    return this.#manifests.inMemory(key);
  }

  /** Whether the Ledger has been asked for a video before. */
  hasAskedFor(key: string): boolean {
    return this.#questions.get(key) !== undefined;
  }

  async #ask(scope: StoreScope, key: string): Promise<Manifest | undefined> {
    if (!this.#manifests.inMemory(key)) await this.send(scope);
    const shard = shardOfKey(key, this.#shards);
    const manifest = await this.#call<Manifest | undefined>(scope, shard, (ledger) => ledger.manifest(key));
    if (manifest) this.#manifests.remember(scope, manifest);
    return manifest;
  }

  #hear(scope: StoreScope, shard: number, news: News, held: readonly (Manifest | undefined)[]): void {
    if (news.takesPassing) this.#fullShards.delete(shard);
    else this.#fullShards.add(shard);
    this.#manifests.noteLastDrop(shard, news.droppedAt);
    for (const manifest of held) {
      if (!manifest) continue;
      const { key, version } = manifest;
      if (news.gone.includes(version)) scope.background(this.#manifests.retireNear(scope, key, version));
      else if (news.current.includes(key)) this.#manifests.remember(scope, manifest);
    }
    for (const manifest of news.manifests) {
      this.#manifests.remember(scope, manifest);
      this.#onRevised(scope, manifest);
    }
  }

  #shardOf(key: string, version: string | undefined): number {
    return version ? shardOfVersion(version) : shardOfKey(key, this.#shards);
  }

  #call<T>(scope: StoreScope, shard: number, call: (ledger: ReturnType<typeof ledgerOf>) => Promise<T>) {
    return this.#guard
      .call(scope.calls, async () => call(ledgerOf(this.#env, shard)))
      .catch((error: StoreError) => void this.#log('warn', 'demand-dropped', { cause: error.fault, error }));
  }
}
