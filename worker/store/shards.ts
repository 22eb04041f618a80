import { spread } from '../common/digest.ts';
import type { Env } from '../env.ts';
import { folderOf, manifestFormat } from '../titles/parse/title.ts';

const PREFIX = 'shard-';

/** Manifests go by folder, since those of one folder often share their segments. */
export const shardOfKey = (key: string, shards: number) => spread(manifestFormat(key) ? folderOf(key) : key, shards);

/** A new stub each time, since one that has thrown stays broken. */
export const ledgerOf = (env: Env, shard: number) => env.LEDGER.get(env.LEDGER.idFromName(PREFIX + shard));

export function shardOfName(name: string | undefined): number | undefined {
  return name?.startsWith(PREFIX) ? Number(name.slice(PREFIX.length)) : undefined;
}
