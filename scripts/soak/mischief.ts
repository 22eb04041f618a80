import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '../../loadgen/random.ts';
import { ORIGIN_FAULTS } from './origin-faults.ts';
import type { Stage } from './stage.ts';
import { FAULTY_BINDINGS } from './store-fault.ts';

export interface Mischief {
  readonly name: string;
  /** Whether a viewer may see it as a failed request. No fault of storage may be seen. */
  readonly shows: boolean;
  /** Resolves once the fault is over. */
  do(stage: Stage, random: Random): Promise<void>;
}

export const pick = <Item>(items: readonly Item[], random: Random) =>
  items[Math.floor(random() * items.length)] as Item;

const aWhile = (random: Random) => sleep(1000 + 3000 * random());

const atOrigin = Object.entries(ORIGIN_FAULTS).map(
  ([name, fault]): Mischief => ({
    name,
    shows: true,
    async do(stage, random) {
      stage.originFault = fault;
      await aWhile(random);
      stage.originFault = undefined;
    },
  }),
);

const inStorage = FAULTY_BINDINGS.flatMap((binding) =>
  (['fail', 'delay', 'lose-reply'] as const).map(
    (effect): Mischief => ({
      name: `${binding}: ${effect}`,
      shows: false,
      async do({ edge }, random) {
        await edge.setFaults([{ binding, effect, share: pick([0.3, 1], random) }]);
        await aWhile(random);
        await edge.setFaults([]);
      },
    }),
  ),
);

const replacement: Mischief = {
  name: 'files are replaced',
  shows: true,
  async do(stage, random) {
    const changing = stage.files.filter(({ versions }) => versions.length > 1);
    for (let count = 0; count < 3; count++) {
      await stage.replace(pick(changing, random));
      await sleep(500 * random());
    }
  },
};

export const CRASH: Mischief = { name: 'the runtime is killed', shows: true, do: (stage) => stage.crash() };

/** All that leaves the runtime running. */
export const MISCHIEF: readonly Mischief[] = [...atOrigin, ...inStorage, replacement, replacement, replacement];
