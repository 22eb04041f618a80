import { build, type Histogram } from 'hdr-histogram-js';
import { ratio, type Trend } from './result.ts';

const MICROSECONDS = 1000;

/** Times in milliseconds, in constant memory. Percentiles are good to `digits` figures; the rest is exact. */
export class Distribution {
  readonly #histogram: Histogram;
  #sum = 0;
  #min = Number.POSITIVE_INFINITY;
  #max = 0;

  constructor(digits: 2 | 3 = 3) {
    this.#histogram = build({ numberOfSignificantValueDigits: digits, bitBucketSize: 32 });
  }

  add(milliseconds: number): void {
    this.#histogram.recordValue(Math.round(milliseconds * MICROSECONDS));
    this.#sum += milliseconds;
    this.#min = Math.min(this.#min, milliseconds);
    this.#max = Math.max(this.#max, milliseconds);
  }

  absorb(other: Distribution): void {
    this.#histogram.add(other.#histogram);
    this.#sum += other.#sum;
    this.#min = Math.min(this.#min, other.#min);
    this.#max = Math.max(this.#max, other.#max);
  }

  percentile(percent: number): number | null {
    if (this.#histogram.totalCount === 0) return null;
    const value = percent === 0 ? 0 : this.#histogram.getValueAtPercentile(percent) / MICROSECONDS;
    return rounded(Math.max(this.#min, Math.min(this.#max, value)));
  }

  summary(): Trend {
    const count = this.#histogram.totalCount;
    const mean = ratio(this.#sum, count);
    const percentiles = Array.from({ length: 101 }, (_, percent) => this.percentile(percent) ?? []).flat();
    const at = (percent: number) => percentiles[percent] ?? null;
    const spread = { min: at(0), med: at(50), p90: at(90), p95: at(95), p99: at(99), max: at(100) };
    return { count, sum: rounded(this.#sum), avg: mean && rounded(mean), ...spread, percentiles };
  }
}

const rounded = (milliseconds: number) => Math.round(milliseconds * MICROSECONDS) / MICROSECONDS;
