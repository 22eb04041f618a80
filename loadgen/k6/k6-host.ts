import { sha256 } from 'k6/crypto';
import execution from 'k6/execution';
import http, { type RefinedResponse, type ResponseType } from 'k6/http';
import { Counter, type Metric, Rate, Trend } from 'k6/metrics';
import { clearTimeout, setTimeout } from 'k6/timers';
import { formatBytes, MiB } from '../../worker/common/units.ts';
import {
  type Host,
  type Line,
  MAX_REDIRECTS,
  type Reply,
  type Request,
  rangeHeader,
  TIMED_OUT,
  wantsText,
} from '../viewer/host.ts';
import { METRIC_NAMES, METRICS, type MetricName, type Sample } from '../viewer/metrics.ts';
import { comparablePart, originFault, verdict } from '../viewer/verdict.ts';
import { GUARD_METRICS } from './guards.ts';
import { MEASURED, type TestPlan, WARM_UP } from './test-plan.ts';

/** k6's codes for a request, and for a connection, that took too long. */
const TIMEOUT_CODES = [1050, 1211];
/** k6 holds a whole reply in memory, so a server that sends files this large for ranges would exhaust it. */
const MOST_UNASKED_BYTES = 64 * MiB;

function create(name: MetricName): Metric {
  if (METRICS[name] === 'trend') return new Trend(name, true);
  return METRICS[name] === 'rate' ? new Rate(name) : new Counter(name);
}

/** k6 allows new metrics only while a script loads. */
const metrics = new Map(METRIC_NAMES.map((name) => [name, create(name)]));
const sampled = new Counter(GUARD_METRICS.sampled);
/** The metrics that this VU has reported to `sampled`. Once is enough. */
const reported = new Set<string>();

/** Each distinct tag value is a time series that k6 keeps, so a VU gives one example of each cause. */
const examples = new Map<string, string>();

interface Answer extends Reply {
  readonly body?: ArrayBuffer | undefined;
  /** The time from the body's first byte to its last. */
  readonly receivingSeconds: number;
}

function errorOf({ error, error_code }: RefinedResponse<ResponseType>): string | undefined {
  if (TIMEOUT_CODES.includes(error_code)) return TIMED_OUT;
  // Addresses and ports would make every failure a cause of its own.
  return error ? error.replace(/\S*\d:\d+\S*\s*/g, '') : undefined;
}

function answerOf(response: RefinedResponse<ResponseType>): Answer {
  const { status, headers, body, timings } = response;
  const text = typeof body === 'string' ? body : undefined;
  const binary = typeof body === 'object' && body ? (body as ArrayBuffer) : undefined;
  return {
    status,
    headers: Object.fromEntries(Object.entries(headers ?? {}).map(([name, value]) => [name.toLowerCase(), `${value}`])),
    bytes: binary?.byteLength ?? text?.length ?? 0,
    body: binary,
    text,
    error: errorOf(response),
    receivingSeconds: timings.receiving / 1000,
  };
}

/** Runs the viewer model on one VU. k6 cannot stream or abort a reply, so every range is bounded and read whole. */
export class K6Host implements Host, Line {
  readonly #plan: TestPlan;
  readonly #root: string;
  readonly #startTime = execution.scenario.startTime;
  readonly #checks: Promise<void>[] = [];

  constructor(plan: TestPlan, root: string) {
    this.#plan = plan;
    this.#root = root;
  }

  now(): number {
    return (Date.now() - this.#startTime) / 1000;
  }

  /** Before 2.3, clearing one timer could run another early, so each checks the time and waits again if it must. */
  after(seconds: number, call: () => void): () => void {
    const due = Date.now() + Math.ceil(seconds * 1000);
    let timer: number | undefined;
    const wait = () => {
      timer = setTimeout(
        () => {
          timer = undefined;
          if (Date.now() < due) wait();
          else call();
        },
        Math.max(0, due - Date.now()),
      );
    };
    wait();
    return () => timer !== undefined && clearTimeout(timer);
  }

  async until(time: number): Promise<void> {
    if (time > this.now()) await new Promise<void>((resolve) => this.after(time - this.now(), resolve));
  }

  openLine(): Line {
    return this;
  }

  abandon(): void {}

  record({ metric, value, measured, problem }: Sample): void {
    const phase = measured ? MEASURED : WARM_UP;
    if (problem && !examples.has(problem.cause)) examples.set(problem.cause, problem.example);
    const details = problem && { cause: problem.cause, example: examples.get(problem.cause) as string };
    metrics.get(metric)?.add(value, { phase, ...details });
    if (measured && !reported.has(metric) && this.#plan.mustHaveSamples.includes(metric)) {
      reported.add(metric);
      sampled.add(1, { metric });
    }
  }

  async send(request: Request): Promise<Reply> {
    const { path, range, watch } = request;
    const { body, receivingSeconds, ...reply } = await this.#request(request.kind, this.#root + path, request);
    const { status, bytes } = reply;
    if (range && status === 200 && bytes > MOST_UNASKED_BYTES) {
      execution.test.abort(`The server ignored the Range header, and sent all ${formatBytes(bytes)} of ${path}.`);
    }
    if (watch && bytes >= watch.bytes) watch.reached(receivingSeconds * (1 - watch.bytes / bytes));
    const { verify } = this.#plan;
    if (verify !== undefined && body) this.#checks.push(this.#compare(verify, request, reply, sha256(body, 'hex')));
    return reply;
  }

  /** Resolves once every reply so far has been compared with the origin's. */
  async checked(): Promise<void> {
    await Promise.all(this.#checks);
  }

  async #compare(origin: string, request: Request, reply: Reply, digest: string): Promise<void> {
    const read = comparablePart(request, reply);
    if (!read) return;
    const { headers } = this.#plan.settings;
    const answer = await this.#request('verify', origin + read.path, { ...request, headers, range: read.range });
    this.record(originFault(read, answer) ?? verdict(read, sha256(answer.body ?? '', 'hex') === digest));
  }

  async #request(name: string, url: string, request: Request): Promise<Answer> {
    const { method, headers, range, extraSeconds = 0 } = request;
    const params = {
      headers: range ? { ...headers, range: rangeHeader(range) } : { ...headers },
      // A body that k6 has discarded cannot be measured, and its headers may claim more than came.
      responseType: wantsText(request) ? 'text' : 'binary',
      redirects: MAX_REDIRECTS,
      // Viewers keep no cookies, under either engine.
      jar: new http.CookieJar(),
      tags: { name },
      timeout: Math.ceil((this.#plan.timeout + extraSeconds) * 1000),
    } as const;
    return http.asyncRequest(method, url, null, params).then(answerOf, (error) => {
      return { status: 0, headers: {}, bytes: 0, error: String(error), receivingSeconds: 0 };
    });
  }
}
