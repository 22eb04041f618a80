import { Lru, weightOf } from '../common/lru.ts';
import { Pacer } from '../common/pacer.ts';

/** More than a hand can use, and far less than Range requests could ask for. */
const HINTS = { burst: 20, intervalMs: 1000 };
const REMEMBERED_VIEWERS = 2000;

/** Bounds the hints that one isolate follows for each viewer. */
export class HintAllowances {
  readonly #pacers = new Lru<string, Pacer>(REMEMBERED_VIEWERS);

  take(viewer: string, now: number): boolean {
    const pacer = this.#pacers.get(viewer) ?? new Pacer(HINTS.burst, HINTS.intervalMs);
    this.#pacers.set(viewer, pacer, weightOf(viewer));
    return pacer.take(now);
  }
}
