import type { Calls } from '../common/calls.ts';
import { isPlaylist } from '../media/playlist-names.ts';
import { checkVersion } from '../origin/check.ts';
import { impersonal } from '../origin/description.ts';
import type { OriginClient } from '../origin/pool.ts';
import { type Declined, type Inspected, inspect } from './inspection.ts';

const SNIFFED_BYTES = 512;
const TAB = 9;
const TEXT_WITH_TOKEN: Declined = {
  declined: 'not-media',
  reason: 'It is text that needs a token, so the origin may have written the token into it.',
};

/** A file to take in, and the path to read it by. */
export interface Newcomer extends Inspected {
  readonly source: string;
}

async function isText({ read, size }: Inspected): Promise<boolean> {
  return (await read(0, Math.min(size, SNIFFED_BYTES))).every((byte) => byte >= TAB);
}

/** Inspects what a viewer's path gives, and does without its token if it can: a made-up one must not make a video private. */
export async function inspectNewcomer(
  origin: OriginClient,
  calls: Calls,
  key: string,
  source: string,
): Promise<Newcomer | Declined> {
  const file = await inspect(origin, calls, source);
  if ('declined' in file) return file;
  if (source === key || isPlaylist(key, file.description.headers['content-type'])) return { ...file, source };

  const { verdict, found } = await checkVersion(origin.task(calls, key), file.description);
  if (verdict === 'same') return { ...file, description: found.description, source: key };
  // The token's file may be only the origin's way of refusing it.
  const open = found && found.description.size > file.size ? await inspect(origin, calls, key) : undefined;
  if (open && !('declined' in open)) return { ...open, source: key };
  return (await isText(file)) ? TEXT_WITH_TOKEN : { ...file, description: impersonal(file.description), source };
}
