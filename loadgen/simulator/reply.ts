import { type Extents, firstEndingAfter } from '../../worker/common/extent.ts';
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
  readonly #conditions: Conditions;
  /** When the origin's first byte reaches the viewer. */
  readonly #originBegins: number;

  constructor(plan: Extents, start: number, lookAhead: number, conditions: Conditions) {
    this.plan = plan;
    this.start = start;
    this.#conditions = conditions;
    const first = plan[firstEndingAfter(plan, start)];
    this.firstGap = first && first.start <= start ? first.end : start;
    const asked = (Math.max(0, this.firstGap - start - lookAhead) * 8) / conditions.viewerRate;
    this.#originBegins = conditions.edgeDelay + asked + conditions.originDelay;
  }

  /** When every byte before `end` has arrived, if the viewer reads as fast as it can. */
  arrival(end: number): number {
    const { edgeDelay, viewerRate, originRate } = this.#conditions;
    const byLine = edgeDelay + ((end - this.start) * 8) / viewerRate;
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
    const { edgeDelay, viewerRate } = this.#conditions;
    return this.readBy(
      time,
      Math.min(limit, this.start + Math.floor((Math.max(0, time - edgeDelay) * viewerRate) / 8)),
    );
  }
}
