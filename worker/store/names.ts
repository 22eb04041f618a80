// The names under which things are stored. Stored data depends on them, so they must never change.
import { randomHex, sha256, toHex } from '../common/digest.ts';
import type { Extent } from '../common/extent.ts';

/** The version of these names. A value's own format is in the value. */
const ROOT = 'v1';

/** Hashed, because a URL may be longer than a KV key. */
export async function manifestKey(key: string): Promise<string> {
  return `${ROOT}/manifest/${toHex(await sha256(key))}`;
}

export const indexKey = (version: string) => `${ROOT}/index/${version}`;

/** Each shard has a record of its own for a folder of titles, so that every key has one writer. */
export async function folderKeys(folder: string, shards: number): Promise<string[]> {
  const name = `${ROOT}/folder/${toHex(await sha256(folder))}`;
  return Array.from({ length: shards }, (_, shard) => `${name}/${shard}`);
}

export const shardFolder = (shard: number) => `${ROOT}/${shard}-`;

export const newPackKey = (version: string) => `${ROOT}/${version}/pack-${randomHex()}`;

/** Format 1 kept each piece in an object of its own, which is now read as a pack of one piece. */
export const pieceKey = (version: string, { start, end }: Extent) => `${ROOT}/${version}/${start}-${end}`;

export const isPackKey = (name: string) => /^v\d+\/[^/]+\/(\d+-\d+|pack-[\da-f]+)$/.test(name);

export async function newVersion(shard: number, key: string): Promise<string> {
  return `${shard}-${toHex((await sha256(key)).subarray(0, 6))}-${randomHex()}`;
}

/** The versions of a title's files are the title's own, a dot and a suffix. */
export const videoVersion = (version: string) => version.split('.', 1)[0] as string;

/** The shard whose Ledger holds a version. */
export const shardOfVersion = (version: string) => Number.parseInt(version, 10);
