import type { Sample } from '../viewer/metrics.ts';
import { Distribution } from './distribution.ts';
import { type Moment, ratio } from './result.ts';

const MAX_STEPS = 60;
const TOTALS = ['seeks', 'instant_seeks', 'near_seeks', 'cache_bytes', 'origin_bytes', 'failed_requests'] as const;

class Step {
  readonly waits = new Distribution(2);
  readonly totals = { seeks: 0, instant_seeks: 0, near_seeks: 0, cache_bytes: 0, origin_bytes: 0, failed_requests: 0 };
  /** The most at once. */
  viewers: number;

  constructor(viewers: number) {
    this.viewers = viewers;
  }

  absorb(next: Step | undefined): this {
    if (!next) return this;
    this.waits.absorb(next.waits);
    this.viewers = Math.max(this.viewers, next.viewers);
    for (const name of TOTALS) this.totals[name] += next.totals[name];
    return this;
  }
}

/** A run's course in equal steps, which double in length whenever there would be too many. */
export class Timeline {
  viewers = 0;
  peakViewers = 0;
  #steps: Step[] = [];
  #stepSeconds = 1;

  add({ metric, value }: Sample, at: number): void {
    const step = this.#stepAt(Math.max(0, at));
    if (metric === 'viewers_left') this.viewers -= value;
    else if (metric === 'viewers_arrived') {
      this.viewers += value;
      step.viewers = Math.max(step.viewers, this.viewers);
      this.peakViewers = Math.max(this.peakViewers, this.viewers);
    } else if (metric === 'seek_wait') {
      step.waits.add(value);
      step.totals.seeks++;
    } else if (metric in step.totals) step.totals[metric as (typeof TOTALS)[number]] += value;
  }

  moments(): Moment[] {
    return this.#steps.map(({ viewers, waits, totals }, position) => ({
      at: position * this.#stepSeconds,
      viewers,
      seekWaitMed: waits.percentile(50),
      seekWaitP95: waits.percentile(95),
      instantSeekShare: ratio(totals.instant_seeks, totals.seeks),
      nearSeekShare: ratio(totals.near_seeks, totals.seeks),
      cacheByteRate: totals.cache_bytes / this.#stepSeconds,
      originByteRate: totals.origin_bytes / this.#stepSeconds,
      failedRequests: totals.failed_requests,
    }));
  }

  #stepAt(at: number): Step {
    while (at >= MAX_STEPS * this.#stepSeconds) {
      this.#steps = this.#steps.flatMap((step, position, all) => (position % 2 ? [] : step.absorb(all[position + 1])));
      this.#stepSeconds *= 2;
    }
    const position = Math.floor(at / this.#stepSeconds);
    while (this.#steps.length <= position) this.#steps.push(new Step(this.viewers));
    return this.#steps[position] as Step;
  }
}
