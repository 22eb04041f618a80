import type { Session } from '../trace/trace.ts';
import { cachedBytes, contentRange, isNear } from './cached-bytes.ts';
import { ViewerClock } from './clock.ts';
import { describeRead, type Host, type Line, type Reply, type Request, type ViewerSettings } from './host.ts';
import { type MetricName, type Problem, WHOLE_RUN } from './metrics.ts';

export type Call = Omit<Request, 'method' | 'headers'> & {
  readonly method?: Request['method'];
  /** Statuses other than success that are answers, and no failures. */
  readonly allow?: readonly number[];
};

/** What the JSON of a Snapseek route must look like for a viewer to act on it. */
export interface Form<Body> {
  readonly name: string;
  fits(body: Body): boolean;
}

export const ofVersion = <Body>(version: number, fits: Form<Body>['fits']): Form<Body> => ({
  name: `JSON of version ${version}`,
  fits: (body) => (body as { version?: unknown }).version === version && fits(body),
});

/** How some bytes came. */
export interface Delivery {
  readonly ok: boolean;
  /** Every byte came from a cache. */
  readonly cached: boolean;
  /** Every byte came from a cache in the viewer's location. */
  readonly near: boolean;
}

export const UNDELIVERED: Delivery = { ok: false, cached: false, near: false };

export const together = (parts: readonly Delivery[]): Delivery => ({
  ok: parts.every(({ ok }) => ok),
  cached: parts.every(({ cached }) => cached),
  near: parts.every(({ near }) => near),
});

/** The same rules judge a reply under either engine. */
function faultIn({ kind, range, original, allow }: Call, reply: Reply): string | undefined {
  const { status, error, abandoned, bytes, headers } = reply;
  if (allow?.includes(status) || (abandoned && status === 0)) return undefined;
  if (status >= 300) return `status ${status}`;
  if (range && status === 200) return 'the server ignored the Range header';
  if (error !== undefined) return error;
  // k6 decodes such a body and the embedded runner does not. Playlists are not read, and are often stored so.
  const isCoded = (headers['content-encoding'] ?? 'identity') !== 'identity';
  if (isCoded && kind !== 'manifest') return 'a compressed body, which was not asked for';
  const sent = contentRange(reply);
  if (range && !(sent && sent.start <= range.start && sent.end >= range.end)) return 'a wrong Content-Range';
  if (abandoned) return undefined;
  const wanted = original?.range;
  if (wanted) return bytes === wanted.end - wanted.start ? undefined : 'a body of the wrong length';
  return bytes === 0 && (kind === 'segment' || kind === 'manifest') ? 'an empty body' : undefined;
}

/** One viewer's identity, clock and accounts. */
export class Client {
  readonly host: Host;
  readonly settings: ViewerSettings;
  readonly clock: ViewerClock;
  readonly #startsAt: number;
  readonly #headers: Record<string, string>;

  constructor(host: Host, settings: ViewerSettings, { startsAt }: Session, number: number) {
    this.host = host;
    this.settings = settings;
    this.clock = new ViewerClock(host, startsAt / settings.speed, settings.speed);
    this.#startsAt = startsAt;
    const id = `${settings.runId}-${number}`;
    this.#headers = {
      'user-agent': `snapseek-load (viewer ${id})`,
      'cmcd-session': `sid="${id}"`,
      ...settings.headers,
    };
  }

  /** `at` is the viewer's time that the sample belongs to, which decides whether it is warm-up. */
  record(metric: MetricName, value: number | boolean, at: number, problem?: Problem): void {
    const measured = WHOLE_RUN.has(metric) || this.#startsAt + at >= this.settings.warmUpUntil;
    this.host.record({ metric, value: Number(value), measured, problem });
  }

  /** A route under `/_/` for one video. */
  route(name: string, videoPath: string): string {
    return `/_/${name}?src=${encodeURIComponent(this.settings.base + videoPath)}`;
  }

  /** The JSON of a Snapseek route; `body` is left out if the request failed or was refused. */
  async ask<Body>(line: Line, call: Call, form: Form<Body>): Promise<{ status: number; body?: Body }> {
    const reply = await this.#send(line, call);
    let fault = faultIn(call, reply);
    let body: Body | undefined;
    if (fault === undefined && reply.status === 200 && call.method !== 'DELETE') {
      body = parsed(reply.text) as typeof body;
      if (!body || !form.fits(body)) fault = `the ${call.kind} is not ${form.name}`;
    }
    this.#account(call, fault);
    return { status: reply.status, body: fault === undefined ? body : undefined };
  }

  /** Fetches media or a manifest, and counts the media's bytes by source at the time that they fell due. */
  async fetch(line: Line, call: Call, at: number): Promise<Delivery> {
    const reply = await this.#send(line, call);
    const fault = faultIn(call, reply);
    this.#account(call, fault);
    if (fault !== undefined) return UNDELIVERED;
    if (!call.original) return { ok: true, cached: true, near: true };
    const cached = cachedBytes(reply, call.original.range?.start ?? 0);
    if (cached > 0) this.record('cache_bytes', cached, at);
    if (cached < reply.bytes) this.record('origin_bytes', reply.bytes - cached, at);
    const allCached = cached === reply.bytes;
    return { ok: true, cached: allCached, near: allCached && isNear(reply) };
  }

  #send(line: Line, { allow: _, method = 'GET', ...call }: Call): Promise<Reply> {
    return line.send({ ...call, method, headers: this.#headers });
  }

  #account(call: Call, cause: string | undefined): void {
    const problem = cause === undefined ? undefined : { cause, example: describeRead(call) };
    this.record('failed_requests', problem !== undefined, 0, problem);
  }
}

function parsed(text = ''): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
