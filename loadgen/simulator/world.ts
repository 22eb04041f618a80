import { Agenda } from './agenda.ts';
import type { Conditions } from './conditions.ts';
import { Tally } from './tally.ts';

/** One call to a far store in so many takes this much longer. */
const SLOW_CALLS = { oneIn: 20, factor: 5 / 3 };

/** What every part of one run shares. */
export class World {
  readonly agenda = new Agenda();
  readonly conditions: Conditions;
  /** Replaced when the warm-up ends, so do not hold on to it. */
  tally = new Tally();
  #farCalls = 0;

  constructor(conditions: Conditions) {
    this.conditions = conditions;
  }

  get now(): number {
    return this.agenda.now;
  }

  /** How long the next call to R2, cold KV or the Ledger takes. */
  farCall(): number {
    const isSlow = ++this.#farCalls % SLOW_CALLS.oneIn === 0;
    return this.conditions.storeDelay * (isSlow ? SLOW_CALLS.factor : 1);
  }
}
