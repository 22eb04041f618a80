import type { Traffic } from '../common/admin-api.ts';
import { subtract } from '../common/extent.ts';
import { Pacer } from '../common/pacer.ts';
import { BATCHES } from '../common/paces.ts';
import { addTraffic, noTraffic } from '../common/traffic.ts';
import { isSameVersion } from '../store/blocks.ts';
import type { Batch } from './batch.ts';
import { applyDemand } from './demand.ts';
import { type DemandEvent, isDemand, isRemark, type LedgerEvent, type Offer } from './events.ts';
import type { Services } from './services.ts';
import { logTraffic } from './traffic-log.ts';
import { inTurns } from './turns.ts';

/** So many events are worth a batch at any pace. */
const MAX_WAITING_EVENTS = 20_000;

const isPlay = ({ type }: DemandEvent) => type === 'read' || type === 'seek';

/** Takes in what Workers report and offer, and hands it to the policy in batches. */
export class Intake {
  readonly #services: Services;
  readonly #pacer = new Pacer(BATCHES.burst, BATCHES.intervalMs);
  #waiting: DemandEvent[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;
  #takesPassing: boolean | undefined;

  constructor(services: Services) {
    this.#services = services;
  }

  get takesPassing(): boolean {
    this.#takesPassing ??= this.#batch(({ runner }) => runner.takesPassing());
    return this.#takesPassing && this.#services.tellsWatched;
  }

  /** Findings are acted on at once. So is a video's first play, since its viewer is waiting for a map. */
  report(events: readonly LedgerEvent[], traffic: Traffic | undefined): void {
    const { files, repairs, admission, origin, doubts, notCached, videos } = this.#services;
    if (traffic) addTraffic(origin.traffic, traffic);
    const findings = events.filter((event) => !isDemand(event) && !isRemark(event));
    if (findings.length > 0) {
      this.#batch((batch) => {
        for (const finding of findings) repairs.apply(batch, finding);
      });
    }
    for (const remark of events.filter(isRemark)) {
      if (remark.type === 'doubted') doubts.add(remark);
      // A cached file that one viewer did not get from the cache is no news, unless the viewer's headers kept it from them.
      else if (!files.get(remark.key) || remark.why.declined === 'credentials') notCached.add(remark.key, remark.why);
    }
    const demand = events.filter(isDemand);
    const mayWait = new Set<string>();
    for (const [key, ofFile] of Map.groupBy(demand, ({ key }) => key)) {
      const file = files.get(key);
      if (file) repairs.learnFrom(file, ofFile);
      if (!file) for (const event of ofFile) admission.hold(event);
      else if (ofFile.some(isPlay) && videos.isUnplayed(key)) this.#batch((batch) => this.#apply(batch, ofFile));
      else mayWait.add(key);
    }
    this.#waiting.push(...demand.filter(({ key }) => mayWait.has(key)));
    this.#flushSoon();
  }

  offer(offer: Offer): void {
    const { files, packs, passing, titles, lookalikes } = this.#services;
    const { video, version, key, start } = offer;
    const own = files.get(video, version);
    const extent = { start, end: start + offer.bytes.length };
    if (!own || (key === video && !isSameVersion(own.record, offer.description))) return;
    if (!this.takesPassing || !passing.add(offer)) {
      if (key === video) this.report([{ type: 'watched', key, version, extent }], undefined);
      return;
    }
    this.#batch((batch) => {
      const stored = batch.store.get(video);
      if (key !== video) titles.offered(batch, video, offer);
      else if (stored) {
        batch.runner.watched(stored, extent, batch.now, true);
        lookalikes.watched(batch, stored, offer.bytes.length);
      }
    });
    if (key === video) passing.release(key, subtract(files.get(key)?.wanted ?? [], packs.of(video).stored(version)));
  }

  /** Applies all that waits, for a caller who must see it. */
  flush(): void {
    const { db, origin } = this.#services;
    const waiting = this.#waiting;
    this.#waiting = [];
    clearTimeout(this.#timer ?? null);
    this.#timer = undefined;
    this.#takesPassing = undefined;
    if (waiting.length > 0) this.#batch((batch) => this.#apply(batch, waiting));
    logTraffic(db, origin.traffic);
    origin.traffic = noTraffic();
    origin.save();
  }

  #apply(batch: Batch, demand: readonly DemandEvent[]): void {
    const { files, titles } = this.#services;
    const ofTitles = [...Map.groupBy(demand, ({ key }) => key)].filter(([key]) => files.get(key)?.record.title);
    const slots = new Map(ofTitles.flatMap(([key, events]) => titles.learn(batch, key, events)));
    for (const event of inTurns(demand)) applyDemand(this.#services, batch, event, slots.get(event));
  }

  /** The same as `flush`, at the pace. The timer keeps the object awake until then. */
  #flushSoon(): void {
    const isFull = this.#waiting.length >= MAX_WAITING_EVENTS;
    if (this.#timer !== undefined && !isFull) return;
    const waitMs = isFull ? 0 : this.#pacer.bookBatch(Date.now()) - Date.now();
    if (waitMs <= 0) {
      this.flush();
      return;
    }
    this.#timer = setTimeout(() => {
      this.flush();
      void this.#services.jobs.wake();
    }, waitMs);
  }

  #batch<T>(work: (batch: Batch) => T): T {
    return this.#services.videos.batch((batch) => {
      const result = work(batch);
      this.#takesPassing = batch.runner.takesPassing();
      return result;
    });
  }
}
