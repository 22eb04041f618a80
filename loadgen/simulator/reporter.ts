import { Pacer } from '../../worker/common/pacer.ts';
import { REPORTS } from '../../worker/common/paces.ts';
import type { Demand, Ledger } from './ledger.ts';
import type { World } from './world.ts';

/** Something that a report's reply brings up to date. */
export interface Listener {
  heardAt: number;
}

/** One isolate's reports to the Ledger: prompt while it is quiet, and at a steady pace while it is busy. */
export class Reporter {
  readonly #world: World;
  readonly #ledger: Ledger;
  readonly #location: Listener;
  readonly #turns = new Pacer(REPORTS.burst, REPORTS.intervalMs / 1000);
  #batch: { readonly demand: Demand[]; readonly listeners: Listener[] } | undefined;
  #sentAt = Number.NEGATIVE_INFINITY;

  constructor(world: World, ledger: Ledger, location: Listener) {
    this.#location = location;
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
    const batch = { demand: [] as Demand[], listeners: [this.#location] };
    const turn = this.#turns.bookBatch(now);
    agenda.at(Math.max(turn, this.#sentAt + REPORTS.leastGapMs / 1000), () => {
      this.#batch = undefined;
      this.#sentAt = agenda.now;
      for (const listener of batch.listeners) listener.heardAt = agenda.now;
      agenda.after(conditions.storeDelay, () => this.#ledger.report(batch.demand));
    });
    return batch;
  }
}
