import { type Extents, firstEndingAfter } from '../../worker/common/extent.ts';
import type { Layout } from '../../worker/layout/layout.ts';
import type { Conditions } from './conditions.ts';

/** The bytes from `start` to `end` that are not in `stored`. */
export function uncached(stored: Extents, start: number, end: number): number {
  let bytes = Math.max(0, end - start);
  let at = firstEndingAfter(stored, start);
  for (let next = stored[at]; bytes > 0 && next && next.start < end; next = stored[++at]) {
    bytes -= Math.min(end, next.end) - Math.max(start, next.start);
  }
  return bytes;
}

/**
 * The timing of one open-ended range. Cached bytes go at the viewer's rate. The origin is asked once the first gap
 * is within the look-ahead, and from then on sends the gaps in turn. Times are seconds since the request.
 */
export class Reply {
  /** What was stored when the request came. */
  readonly plan: Extents;
  readonly start: number;
  readonly firstGap: number;
  /** How far past what the viewer has the edge may have read: a base segment. */
  readonly lookAhead: number;
  readonly #conditions: Conditions;
  /** When the cache's first byte reaches the viewer. */
  readonly #cacheBegins: number;
  /** When the origin's first byte reaches the viewer. */
  readonly #originBegins: number;

  /** `cacheDelay` is how long the edge takes to its first cached byte. */
  constructor(plan: Extents, start: number, cacheDelay: number, layout: Layout, conditions: Conditions) {
    this.plan = plan;
    this.start = start;
    this.lookAhead = Math.round(layout.segmentSeconds * layout.byteRate);
    this.#conditions = conditions;
    const first = plan[firstEndingAfter(plan, start)];
    this.firstGap = first && first.start <= start ? first.end : start;
    const asked = (Math.max(0, this.firstGap - start - this.lookAhead) * 8) / conditions.viewerRate;
    const lead = this.firstGap > start ? cacheDelay : conditions.nearDelay;
    this.#cacheBegins = conditions.edgeDelay + lead;
    this.#originBegins = this.#cacheBegins + asked + conditions.originDelay;
  }

  /** When every byte before `end` has arrived, if the viewer reads as fast as it can. */
  arrival(end: number): number {
    const { viewerRate, originRate } = this.#conditions;
    const byLine = this.#cacheBegins + ((end - this.start) * 8) / viewerRate;
    if (end <= this.firstGap) return byLine;
    const rate = Math.min(originRate, viewerRate);
    return Math.max(byLine, this.#originBegins + (uncached(this.plan, this.firstGap, end) * 8) / rate);
  }

  /** How far the edge can have read by `time`, up to `limit`. */
  readBy(time: number, limit: number): number {
    let allowance = (Math.max(0, time - this.#originBegins) * this.#conditions.originRate) / 8;
    let position = this.firstGap;
    for (let at = firstEndingAfter(this.plan, position); position + allowance < limit; at++) {
      const next = this.plan[at];
      if (!next || position + allowance < next.start) return Math.floor(position + allowance);
      allowance -= next.start - position;
      position = next.end;
    }
    return limit;
  }

  /** How far the viewer can have received by `time`, up to `limit`. */
  receivedBy(time: number, limit: number): number {
    const { viewerRate } = this.#conditions;
    return this.readBy(
      time,
      Math.min(limit, this.start + Math.floor((Math.max(0, time - this.#cacheBegins) * viewerRate) / 8)),
    );
  }
}
