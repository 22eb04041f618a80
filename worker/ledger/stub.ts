import { nameOfShard } from '../store/shards.ts';
import type { LedgerCore } from './ledger.ts';

export interface LedgerBinding {
  readonly LEDGER: DurableObjectNamespace<LedgerCore>;
}

/** A new stub each time, since one that has thrown stays broken. */
export const ledgerOf = ({ LEDGER }: LedgerBinding, shard: number) => LEDGER.get(LEDGER.idFromName(nameOfShard(shard)));
