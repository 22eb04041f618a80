import { tokenOf } from '../common/token.ts';
import { compareVersion, type Identity } from './description.ts';
import { OriginError } from './origin.ts';
import { readOwnPlaylist } from './own-playlist.ts';
import type { OriginTask } from './pool.ts';
import { FIRST_BYTE, type FoundFile, type OtherAnswer, probe, release } from './probe.ts';

export type Found = Pick<FoundFile, 'description' | 'url'>;

/** `changed` is another file that could be cached; `refused` is anything else that the origin means to say. */
export type Checked =
  | { readonly verdict: 'same' | 'changed' | 'unproven'; readonly found: Found }
  | { readonly verdict: 'refused' | 'unknown'; readonly found?: undefined };

type Known = Identity & { readonly guarded?: boolean };

function withoutFile(answer: FoundFile | OtherAnswer): Checked {
  const status = 'response' in answer ? answer.response.status : 200;
  return { verdict: status >= 500 || status === 429 ? 'unknown' : 'refused' };
}

async function checkValidator(task: OriginTask, file: Known): Promise<Checked> {
  const answer = await probe(task, FIRST_BYTE);
  release(answer);
  if ('response' in answer || answer.unshareable) return withoutFile(answer);
  const { description, origin } = answer;
  const reply = { origin, validator: description.validators[origin] ?? '', size: description.size };
  return { verdict: compareVersion(file, reply, task.pool.ids), found: answer };
}

async function checkOutline(task: OriginTask, { outline }: Known): Promise<Checked> {
  const answer = await probe(task, { first: 0 });
  const found = await readOwnPlaylist(task, answer).finally(() => release(answer));
  return found ? { verdict: found.description.outline === outline ? 'same' : 'changed', found } : withoutFile(answer);
}

/** Whether a path still gives this version. It asks for one byte, or for all of a playlist that may have tokens in it. */
export function checkVersion(task: OriginTask, file: Known): Promise<Checked> {
  const mayHoldTokens = file.guarded || tokenOf(task.path, task.pool.settings.IGNORE_QUERY) !== '';
  return (file.outline && mayHoldTokens ? checkOutline : checkValidator)(task, file).catch((error) => {
    if (!(error instanceof OriginError)) throw error;
    return { verdict: 'unknown' };
  });
}
