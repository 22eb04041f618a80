import type { Traffic } from '../common/admin-api.ts';
import { type ByteRange, formatRange } from '../common/byte-range.ts';
import type { Calls } from '../common/calls.ts';
import type { Log } from '../common/log.ts';
import { TimeoutError, within } from '../common/timing.ts';
import { originCounts } from '../common/traffic.ts';
import { Balancer } from './balancer.ts';
import { BucketOrigin } from './bucket-origin.ts';
import { Connections } from './connections.ts';
import { HttpOrigin } from './http-origin.ts';
import { type Origin, OriginError, type OriginRequest } from './origin.ts';
import { BUCKET_ORIGIN, type OriginSettings } from './settings.ts';

/** How often one origin is asked for the same bytes before it is given up. */
const ROUNDS = 3;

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
  /** A Durable Object has one set of connections for all its work, where a Worker has one for each request. */
  readonly isDurableObject?: boolean;
}

/** The origins, with their health as this isolate or Ledger has seen it. */
export class OriginPool {
  readonly ids: readonly string[];
  readonly timeoutMs: number;
  /** Seconds for which a file counts as fresh whatever the origin says. */
  readonly leastLifetime: number;
  readonly #origins: Map<string, Origin>;
  readonly #balancer: Balancer;
  readonly #host: PoolHost;
  readonly #connections = new WeakMap<object, Connections>();

  constructor(host: PoolHost, bindings: object) {
    const create = (id: string): Origin => {
      const [, binding, folder = ''] = BUCKET_ORIGIN.exec(id) ?? [];
      return binding ? new BucketOrigin(id, Reflect.get(bindings, binding), folder) : new HttpOrigin(id, host.settings);
    };
    this.ids = host.settings.ORIGINS;
    this.timeoutMs = host.settings.ORIGIN_TIMEOUT * 1000;
    this.leastLifetime = host.settings.MIN_LIFETIME;
    this.#origins = new Map(this.ids.map((id) => [id, create(id)]));
    this.#balancer = new Balancer(this.ids);
    this.#host = host;
  }

  get delayMs(): number | undefined {
    return this.#balancer.delay;
  }

  /**
   * Runs `attempt` on each origin, best first, until one succeeds; then again on those whose fault may pass.
   * A changed file ends the search, since no mirror can make that right.
   */
  async firstSuccess<T>(task: OriginTask, attempt: (origin: string, lastRound: boolean) => Promise<T>): Promise<T> {
    let candidates = task.only ? [task.only] : this.#balancer.ranked(Date.now());
    let failure = new OriginError('origin-timeout', 'The origin has stopped answering.');
    for (let round = 1; round <= ROUNDS; round++) {
      const again: string[] = [];
      for (const origin of candidates) {
        task.signal?.throwIfAborted();
        try {
          return await attempt(origin, round === ROUNDS);
        } catch (error) {
          if (!(error instanceof OriginError) || error.fault === 'file-changed') throw error;
          this.#host.log('warn', 'origin-fault', { cause: error.fault, origin, path: task.path, error });
          if (error.passing) again.push(origin);
          failure = error;
        }
      }
      candidates = again;
    }
    throw failure;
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
      const { response, delayMs } = await this.#connectionsOf(task).use(() => this.#timed(origin, request));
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

  #connectionsOf({ calls }: OriginTask): Connections {
    const owner = this.#host.isDurableObject ? this : calls;
    const connections = this.#connections.get(owner) ?? new Connections();
    this.#connections.set(owner, connections);
    return connections;
  }

  async #timed(origin: string, request: OriginRequest) {
    request.signal.throwIfAborted();
    const askedAt = Date.now();
    const response = await within(this.timeoutMs, (this.#origins.get(origin) as Origin).get(request));
    return { response, delayMs: Date.now() - askedAt };
  }

  #answered(origin: string, delayMs: number, headers: Headers): void {
    const load = Number.parseFloat(headers.get(this.#host.settings.ORIGIN_LOAD_HEADER) ?? '');
    originCounts(this.#host.traffic(), origin).delayMs += delayMs;
    this.#balancer.answered(origin, delayMs, Number.isFinite(load) && load >= 0 ? load : undefined);
  }
}
