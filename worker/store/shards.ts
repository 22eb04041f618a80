import { spread } from '../common/digest.ts';
import { folderOf, playlistFormat } from '../media/playlist-names.ts';

const PREFIX = 'shard-';

/** Playlists go by folder, since those of one folder often share their segments. */
export const shardOfKey = (key: string, shards: number) => spread(playlistFormat(key) ? folderOf(key) : key, shards);

export const nameOfShard = (shard: number) => PREFIX + shard;

export function shardOfName(name: string | undefined): number | undefined {
  return name?.startsWith(PREFIX) ? Number(name.slice(PREFIX.length)) : undefined;
}
