import type { Traffic } from '../common/admin-api.ts';
import { type ByteRange, formatRange } from '../common/byte-range.ts';
import { cacheKey } from '../common/cache-key.ts';
import type { Calls } from '../common/calls.ts';
import { Limiter } from '../common/limiter.ts';
import type { Log } from '../common/log.ts';
import { Lru, weightOf } from '../common/lru.ts';
import { sleep, TimeoutError, within } from '../common/timing.ts';
import { originCounts } from '../common/traffic.ts';
import { Balancer } from './balancer.ts';
import { BucketOrigin } from './bucket-origin.ts';
import { HttpOrigin } from './http-origin.ts';
import { type Origin, OriginError, type OriginRequest } from './origin.ts';
import { Backoff, type Busy, busyOf, RateLimit } from './rate-limit.ts';
import { BUCKET_ORIGIN, type OriginSettings } from './settings.ts';
import { Steadiness } from './steadiness.ts';

/** How often one origin is asked for the same bytes before it is given up. */
const ROUNDS = 3;
/** Cloudflare queues calls past this many unseen. Queued here, their wait is not taken for the origin's delay. */
const CONNECTIONS = 6;
const REMEMBERED_TOKENS = 5000;
/** An origin that answered this lately and now says 503 more likely limits our rate, which fills use up too, than is down. */
const JUST_ANSWERED_MS = 2000;

/** One file to read, on behalf of one invocation. */
export interface OriginTask {
  readonly pool: OriginPool;
  readonly calls: Calls;
  readonly path: string;
  /** The viewer's own, for a reply that goes to that viewer. */
  readonly headers?: Headers | undefined;
  /** Confines the task to one mirror. */
  readonly only?: string | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Reads the origin as nobody in particular, and counts the bytes. */
export interface OriginClient {
  readonly pool: OriginPool;
  readonly traffic: Traffic;
  task(calls: Calls, path: string): OriginTask;
}

export interface Exchange {
  readonly origin: string;
  readonly response: Response;
  /** Ends the transfer, unless `leaveBody` says that the body has been read or handed on. */
  close(leaveBody?: boolean): void;
}

export interface PoolHost {
  readonly settings: OriginSettings;
  readonly log: Log;
  /** The counts being gathered now. */
  traffic(): Traffic;
  /** A Durable Object has one set of connections for all its work, and gives way to viewers under a rate limit. */
  readonly isDurableObject?: boolean;
}

/** The origins, with their health as this isolate or Ledger has seen it. */
export class OriginPool {
  readonly ids: readonly string[];
  readonly timeoutMs: number;
  readonly settings: OriginSettings;
  readonly steadiness = new Steadiness();
  /** By path, token included: when it last gave another file than the one that was being read. */
  readonly #differedAt = new Lru<string, number>(REMEMBERED_TOKENS);
  readonly #rateLimit = new RateLimit();
  readonly #origins: Map<string, Origin>;
  readonly #balancer: Balancer;
  readonly #host: PoolHost;
  readonly #connections = new WeakMap<object, Limiter>();
  #answeredAt = 0;

  constructor(host: PoolHost, bindings: object) {
    const create = (id: string): Origin => {
      const [, binding, folder = ''] = BUCKET_ORIGIN.exec(id) ?? [];
      return binding ? new BucketOrigin(id, Reflect.get(bindings, binding), folder) : new HttpOrigin(id, host.settings);
    };
    this.ids = host.settings.ORIGINS;
    this.timeoutMs = host.settings.ORIGIN_TIMEOUT * 1000;
    this.settings = host.settings;
    this.#origins = new Map(this.ids.map((id) => [id, create(id)]));
    this.#balancer = new Balancer(this.ids);
    this.#host = host;
  }

  get delayMs(): number | undefined {
    return this.#balancer.delay;
  }

  /** True for a minute after an origin has told us to slow down. Reads should then be fewer and longer. */
  get limitsRate(): boolean {
    return this.#rateLimit.applies;
  }

  /**
   * The error for a reply that is not of the version being read. What a token gets may be the origin's way of refusing
   * that token, so it never counts as a change of the file.
   */
  differs(task: OriginTask, message: string): OriginError {
    if (cacheKey(task.path, this.settings.IGNORE_QUERY) === task.path) return new OriginError('file-changed', message);
    this.#differedAt.set(task.path, Date.now(), weightOf(task.path));
    return new OriginError('token-differs', message);
  }

  /** When a path with a token last gave another file than the one being read, or 0. */
  differedAt(path: string): number {
    return this.#differedAt.get(path) ?? 0;
  }

  /**
   * Runs `attempt` on each origin, best first, until one succeeds; then again on those whose fault may pass, after a
   * pause if they are busy. Another version ends the search, since no mirror can make that right.
   */
  async firstSuccess<T>(
    task: OriginTask,
    attempt: (origin: string, lastRound: boolean) => Promise<T>,
    midReply = false,
  ): Promise<T> {
    let candidates = task.only ? [task.only] : this.#balancer.ranked(Date.now());
    let failure = new OriginError('origin-timeout', 'The origin has stopped answering.');
    const mayBeDown = Date.now() - this.#answeredAt > JUST_ANSWERED_MS;
    const backoff = new Backoff(this.timeoutMs, mayBeDown && !midReply && !this.#host.isDurableObject);
    for (let round = 1; candidates.length > 0; round++) {
      const failures = new Map<string, OriginError>();
      for (const origin of candidates) {
        task.signal?.throwIfAborted();
        try {
          const askedAt = Date.now();
          const result = await attempt(origin, round >= ROUNDS);
          // A bare 503 that passes with a pause was a limit on our rate.
          if (backoff.pausedMs > 0 && !this.limitsRate) this.#rateLimit.refused(askedAt);
          return result;
        } catch (error) {
          if (!(error instanceof OriginError) || ['file-changed', 'token-differs'].includes(error.fault)) throw error;
          this.#host.log('warn', 'origin-fault', { cause: error.fault, origin, path: task.path, error });
          failures.set(origin, error);
          failure = error;
        }
      }
      candidates = await this.#worthAskingAgain(failures, round, backoff);
    }
    throw failure;
  }

  async #worthAskingAgain(failures: Map<string, OriginError>, round: number, backoff: Backoff): Promise<string[]> {
    const atOnce = [...failures].filter(([, { passing, busy }]) => passing && !this.#isRateLimit(busy));
    // A lone bare 503 is given one more try before any pause.
    const soon = round < ROUNDS && atOnce.some(([, { busy }]) => !busy || round === 1);
    if (soon) return [...failures].flatMap(([origin, { passing, busy }]) => (passing || busy ? origin : []));
    const waiting = [...failures].flatMap(([origin, { busy }]) => (busy ? { origin, ...busy } : []));
    const [soonest] = waiting.sort((a, b) => a.retryAfterMs - b.retryAfterMs);
    const pause = soonest && backoff.next({ ...soonest, plainly: this.#isRateLimit(soonest) });
    if (pause === undefined) return [];
    await sleep(pause);
    return waiting.map(({ origin }) => origin);
  }

  /** One request to one origin. Any status is an answer; no answer is an OriginError. */
  async ask(task: OriginTask, origin: string, range: ByteRange | undefined): Promise<Exchange> {
    const headers = new Headers(task.headers);
    headers.set('accept-encoding', 'identity');
    if (range) headers.set('range', formatRange(range));
    const transfer = new AbortController();
    let open = true;
    const close = (leaveBody = false) => {
      if (!open) return;
      open = false;
      task.signal?.removeEventListener('abort', abandon);
      this.#balancer.ended(origin);
      if (!leaveBody) transfer.abort();
    };
    const abandon = () => close();
    task.signal?.addEventListener('abort', abandon);

    this.#balancer.began(origin, Date.now());
    originCounts(this.#host.traffic(), origin).requests++;
    try {
      const request = { path: task.path, headers, signal: transfer.signal, calls: task.calls };
      const { response, delayMs } = await this.#connectionsOf(task).run(() => this.#timed(origin, request));
      if (response.status >= 500 || response.status === 429) this.failed(origin);
      else this.#answered(origin, delayMs, response.headers);
      return { origin, response, close };
    } catch (error) {
      close();
      task.signal?.throwIfAborted();
      if (error instanceof OriginError) throw error;
      const timedOut = error instanceof TimeoutError;
      this.failed(origin, timedOut);
      throw timedOut
        ? new OriginError('origin-timeout', `The origin did not answer within ${this.timeoutMs} ms.`)
        : new OriginError('origin-unreachable', 'The origin could not be reached.');
    }
  }

  failed(origin: string, timedOut = false): void {
    originCounts(this.#host.traffic(), origin).failures++;
    this.#balancer.failed(origin, Date.now(), timedOut);
  }

  #isRateLimit(busy: Busy | undefined): boolean {
    return busy !== undefined && (busy.plainly || this.limitsRate);
  }

  #connectionsOf({ calls }: OriginTask): Limiter {
    const owner = this.#host.isDurableObject ? this : calls;
    const connections = this.#connections.get(owner) ?? new Limiter(CONNECTIONS);
    this.#connections.set(owner, connections);
    return connections;
  }

  async #timed(origin: string, request: OriginRequest) {
    if (this.#host.isDurableObject) await this.#rateLimit.turn();
    request.signal.throwIfAborted();
    const askedAt = Date.now();
    const response = await within(this.timeoutMs, (this.#origins.get(origin) as Origin).get(request));
    if (this.#isRateLimit(busyOf(response))) this.#rateLimit.refused(askedAt);
    return { response, delayMs: Date.now() - askedAt };
  }

  #answered(origin: string, delayMs: number, headers: Headers): void {
    this.#answeredAt = Date.now();
    const load = Number.parseFloat(headers.get(this.#host.settings.ORIGIN_LOAD_HEADER) ?? '');
    originCounts(this.#host.traffic(), origin).delayMs += delayMs;
    this.#balancer.answered(origin, delayMs, Number.isFinite(load) && load >= 0 ? load : undefined);
  }
}
