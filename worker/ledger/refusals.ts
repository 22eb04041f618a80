import { Lru, weightOf } from '../common/lru.ts';
import type { Declined } from './inspection.ts';

const REMEMBERED = 5000;
/** How long a refusal stands, and how long after a fault of the origin it is left alone. */
const STANDS_MS = { refusal: 60_000, fault: 2000 };
/** A caller who waits for the answer may just have mended the cause, so a refusal stands for them only as it recurs. */
const FIRST_PAUSE_MS = 250;

interface Refusal {
  readonly why: Declined;
  readonly at: number;
  readonly times: number;
}

/** What the Ledger has lately declined. It goes by the path that was tried, so that a bad token counts only against itself. */
export class Refusals {
  readonly #refusals = new Lru<string, Refusal>(REMEMBERED);

  add(source: string, why: Declined): void {
    const last = this.#refusals.get(source);
    const times = last && Date.now() - last.at < 2 * STANDS_MS.refusal ? last.times + 1 : 1;
    this.#refusals.set(source, { why, at: Date.now(), times }, weightOf(source, why.reason ?? ''));
  }

  standing(source: string, mayBeMended: boolean): Declined | undefined {
    const last = this.#refusals.get(source);
    if (!last) return undefined;
    const longest = (last.why.status ?? 0) >= 500 ? STANDS_MS.fault : STANDS_MS.refusal;
    const pause = mayBeMended ? Math.min(longest, FIRST_PAUSE_MS * (2 ** (last.times - 1) - 1)) : longest;
    return Date.now() - last.at < pause ? last.why : undefined;
  }

  clear(): void {
    this.#refusals.clear();
  }
}
