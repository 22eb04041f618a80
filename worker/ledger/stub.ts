import { nameOfShard } from '../store/shards.ts';
import type { LedgerCore } from './ledger.ts';

export interface LedgerBinding {
  readonly LEDGER: DurableObjectNamespace<LedgerCore>;
  /** The setting, once `parseSettings` has passed it. It counts only when a Ledger is first used. */
  readonly LEDGER_LOCATION?: string;
}

/** A new stub each time, since one that has thrown stays broken. */
export function ledgerOf({ LEDGER, LEDGER_LOCATION }: LedgerBinding, shard: number) {
  const locationHint = LEDGER_LOCATION?.trim().toLowerCase() as DurableObjectLocationHint | '' | undefined;
  return LEDGER.get(LEDGER.idFromName(nameOfShard(shard)), locationHint ? { locationHint } : undefined);
}
