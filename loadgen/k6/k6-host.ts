import { sha256 } from 'k6/crypto';
import execution from 'k6/execution';
import http, { type RefinedResponse, type ResponseType } from 'k6/http';
import { Counter, type Metric, Rate, Trend } from 'k6/metrics';
import { clearTimeout, setTimeout } from 'k6/timers';
import { contentRange } from '../viewer/cached-bytes.ts';
import { type Host, type Line, type Read, type Reply, type Request, rangeHeader, wantsText } from '../viewer/host.ts';
import { METRIC_NAMES, METRICS, type MetricName, type Sample } from '../viewer/metrics.ts';
import { originFault, verdict } from '../viewer/verdict.ts';
import { MEASURED, type TestPlan, WARM_UP } from './test-plan.ts';

function create(name: MetricName): Metric {
  if (METRICS[name] === 'trend') return new Trend(name, true);
  return METRICS[name] === 'rate' ? new Rate(name) : new Counter(name);
}

/** k6 allows new metrics only while a script loads. */
const metrics = new Map(METRIC_NAMES.map((name) => [name, create(name)]));

/** Each distinct tag value is a time series that k6 keeps, so a VU gives one example of each cause. */
const examples = new Map<string, string>();

interface Answer extends Reply {
  readonly body?: ArrayBuffer | undefined;
  /** The time from the body's first byte to its last. */
  readonly receivingSeconds: number;
}

function answerOf({ status, headers: given, body, error, timings }: RefinedResponse<ResponseType>): Answer {
  const headers = Object.fromEntries(Object.entries(given).map(([name, value]) => [name.toLowerCase(), String(value)]));
  const binary = typeof body === 'object' && body ? (body as ArrayBuffer) : undefined;
  const sent = contentRange({ headers });
  const declared = Number(headers['content-length'] ?? (sent ? sent.end - sent.start : 0));
  return {
    status,
    headers,
    bytes: binary ? binary.byteLength : declared,
    body: binary,
    text: typeof body === 'string' ? body : undefined,
    // Addresses and ports would make every failure a cause of its own.
    error: error ? error.replace(/\S*\d:\d+\S*\s*/g, '') : undefined,
    receivingSeconds: timings.receiving / 1000,
  };
}

/** Runs the viewer model on one VU. k6 cannot stream or abort a reply, so every range is bounded and read whole. */
export class K6Host implements Host, Line {
  readonly #plan: TestPlan;
  readonly #checks: Promise<void>[] = [];

  constructor(plan: TestPlan) {
    this.#plan = plan;
  }

  now(): number {
    return (Date.now() - execution.scenario.startTime) / 1000;
  }

  after(seconds: number, call: () => void): () => void {
    const timer = setTimeout(call, Math.ceil(seconds * 1000));
    return () => clearTimeout(timer);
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
  }

  async send(request: Request): Promise<Reply> {
    const { kind, method, path, headers, range, original, watch } = request;
    const { root, verify } = this.#plan;
    const checked = original !== undefined && verify !== undefined;
    // A reply to a range states its own length, so its body need not be kept.
    const type = wantsText(request) ? 'text' : checked || !range ? 'binary' : 'none';
    const answer = await this.#request(kind, method, root + path, headers, range, type);
    if (watch && answer.bytes >= watch.bytes) watch.reached(answer.receivingSeconds * (1 - watch.bytes / answer.bytes));
    if (checked && answer.body && !answer.error && answer.status === (range ? 206 : 200)) {
      this.#checks.push(this.#compare(verify, original, sha256(answer.body, 'hex')));
    }
    return answer;
  }

  /** Resolves once every reply so far has been compared with the origin's. */
  async checked(): Promise<void> {
    await Promise.all(this.#checks);
  }

  async #compare(origin: string, read: Read, digest: string): Promise<void> {
    const { headers } = this.#plan.settings;
    const answer = await this.#request('verify', 'GET', origin + read.path, headers, read.range, 'binary');
    this.record(originFault(read, answer) ?? verdict(read, sha256(answer.body ?? '', 'hex') === digest));
  }

  async #request(
    name: string,
    method: string,
    url: string,
    headers: Request['headers'],
    range: Request['range'],
    responseType: ResponseType,
  ): Promise<Answer> {
    try {
      return answerOf(
        await http.asyncRequest(method, url, null, {
          headers: range ? { ...headers, range: rangeHeader(range) } : { ...headers },
          responseType,
          tags: { name },
          timeout: this.#plan.timeout * 1000,
        }),
      );
    } catch (error) {
      return { status: 0, headers: {}, bytes: 0, error: String(error), receivingSeconds: 0 };
    }
  }
}
