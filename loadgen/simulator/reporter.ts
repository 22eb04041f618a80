import { Pacer } from '../../worker/common/pacer.ts';
import type { Demand, Ledger } from './ledger.ts';
import { REPORTS } from './worker-constants.ts';
import type { World } from './world.ts';

/** Something that a report's reply brings up to date. */
export interface Listener {
  heardAt: number;
}

/** One isolate's reports to the Ledger: prompt while it is quiet, and at a steady pace while it is busy. */
export class Reporter {
  readonly #world: World;
  readonly #ledger: Ledger;
  readonly #turns = new Pacer(REPORTS.burst, REPORTS.interval);
  #batch: { readonly demand: Demand[]; readonly listeners: Listener[] } | undefined;
  #sentAt = Number.NEGATIVE_INFINITY;

  constructor(world: World, ledger: Ledger) {
    this.#world = world;
    this.#ledger = ledger;
  }

  /** With no demand, the report only asks for news. */
  add(listener: Listener, demand?: Demand): void {
    if (this.#world.conditions.proxy) {
      if (demand) this.#ledger.report([demand]);
      return;
    }
    this.#batch ??= this.#schedule();
    this.#batch.listeners.push(listener);
    if (demand) this.#batch.demand.push(demand);
  }

  #schedule() {
    const { agenda, conditions, now } = this.#world;
    const batch = { demand: [] as Demand[], listeners: [] as Listener[] };
    const turn = Math.min(this.#turns.book(now), now + REPORTS.interval);
    agenda.at(Math.max(turn, this.#sentAt + REPORTS.leastGap), () => {
      this.#batch = undefined;
      this.#sentAt = agenda.now;
      for (const listener of batch.listeners) listener.heardAt = agenda.now;
      agenda.after(conditions.storeDelay, () => this.#ledger.report(batch.demand));
    });
    return batch;
  }
}
