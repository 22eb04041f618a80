import { Sorter } from './sorter.ts';
import { type CatalogueEntry, type Session, toMillisecond, type Workload } from './trace.ts';

/** Gathers sessions in any order, in bounded memory. */
export class SessionList {
  readonly #sorted = new Sorter<Session>((a, b) => a.startsAt - b.startsAt, { weigh: ({ actions }) => actions.length });

  get count(): number {
    return this.#sorted.count;
  }

  add(session: Session): void {
    this.#sorted.add(session);
  }

  /** The first session starts at time 0. */
  toWorkload(label: string, catalogue: readonly CatalogueEntry[]): Workload {
    const sorted = this.#sorted;
    function* sessions(): Generator<Session> {
      let began: number | undefined;
      for (const session of sorted) {
        began ??= session.startsAt;
        yield { ...session, startsAt: toMillisecond(session.startsAt - began) };
      }
    }
    return { label, catalogue, sessionCount: sorted.count, sessions: { [Symbol.iterator]: sessions } };
  }
}
