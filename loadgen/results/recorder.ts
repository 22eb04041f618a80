import { METRIC_NAMES, METRICS, type MetricName, type Sample, WHOLE_RUN } from '../viewer/metrics.ts';
import { Distribution } from './distribution.ts';
import { type LoadResult, ratio } from './result.ts';
import { Timeline } from './timeline.ts';

/** Causes are few by design; this bounds a server that invents new ones. */
const MAX_CAUSES = 20;

/** The state of a run that is under way. */
export interface Progress {
  readonly seconds: number;
  readonly warmingUp: boolean;
  readonly viewers: number;
  readonly finished: number;
  readonly seeks: number;
  readonly seekWaitP95: number | null;
  readonly instantSeekShare: number | null;
  readonly failedRequests: number;
  readonly fellBehind: boolean;
}

/** A generator whose timers are later than this, one time in a hundred, is adding to the waits that it reports. */
export const TOLERATED_LAG_MS = 50;

class Tally {
  samples = 0;
  sum = 0;
}

/** Gathers a run's samples, from either engine, in bounded memory. */
export class Recorder {
  readonly timeline = new Timeline();
  /** When the first sample after warm-up came, in seconds. */
  measuredFrom: number | undefined;
  readonly #tallies = new Map(METRIC_NAMES.map((name) => [name, new Tally()]));
  readonly #trends = new Map(
    METRIC_NAMES.filter((name) => METRICS[name] === 'trend').map((name) => [name, new Distribution()]),
  );
  readonly #problems = new Map<string, LoadResult['problems'][number]>();

  /** `at` is in seconds since the run began; a sample without it stays off the timeline. */
  add(sample: Sample, at?: number): void {
    const { metric, value, measured, problem } = sample;
    if (at !== undefined) this.timeline.add(sample, at);
    if (!measured) return;
    if (!WHOLE_RUN.has(metric)) this.measuredFrom ??= at;
    const tally = this.#tally(metric);
    tally.samples++;
    tally.sum += value;
    this.#trends.get(metric)?.add(value);
    if (!problem) return;
    const known = this.#problems.get(problem.cause);
    if (known) known.count++;
    else if (this.#problems.size < MAX_CAUSES) this.#problems.set(problem.cause, { metric, ...problem, count: 1 });
  }

  percentile(metric: MetricName, percent: number): number | null {
    return this.#trends.get(metric)?.percentile(percent) ?? null;
  }

  get fellBehind(): boolean {
    return (this.percentile('generator_lag', 99) ?? 0) > TOLERATED_LAG_MS;
  }

  get problems(): LoadResult['problems'] {
    return [...this.#problems.values()].sort((a, b) => b.count - a.count);
  }

  progress(seconds: number): Progress {
    const instant = this.#tally('instant_seeks');
    return {
      seconds,
      warmingUp: this.measuredFrom === undefined,
      viewers: this.timeline.viewers,
      finished: this.#tally('viewers_left').sum,
      seeks: instant.samples,
      seekWaitP95: this.percentile('seek_wait', 95),
      instantSeekShare: ratio(instant.sum, instant.samples),
      failedRequests: this.#tally('failed_requests').sum,
      fellBehind: this.fellBehind,
    };
  }

  metrics(seconds: number): LoadResult['metrics'] {
    const figures = (name: MetricName) => {
      const { samples, sum } = this.#tally(name);
      if (METRICS[name] === 'rate') return { count: sum, total: samples, rate: ratio(sum, samples) };
      const counted = seconds - (WHOLE_RUN.has(name) ? 0 : (this.measuredFrom ?? 0));
      return this.#trends.get(name)?.summary() ?? { count: sum, rate: ratio(sum, counted) ?? 0 };
    };
    return Object.fromEntries(METRIC_NAMES.map((name) => [name, figures(name)])) as LoadResult['metrics'];
  }

  #tally(metric: MetricName): Tally {
    return this.#tallies.get(metric) as Tally;
  }
}
