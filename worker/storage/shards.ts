import { spread } from '../common/digest.ts';
import type { Env } from '../env.ts';

const PREFIX = 'shard-';

export const shardOfKey = (key: string, shards: number) => spread(key, shards);

/** A new stub each time, since one that has thrown stays broken. */
export const ledgerOf = (env: Env, shard: number) => env.LEDGER.get(env.LEDGER.idFromName(PREFIX + shard));

export function shardOfName(name: string | undefined): number | undefined {
  return name?.startsWith(PREFIX) ? Number(name.slice(PREFIX.length)) : undefined;
}
