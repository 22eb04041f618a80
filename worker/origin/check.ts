import { compareVersion, type Identity } from './description.ts';
import { OriginError } from './origin.ts';
import type { OriginTask } from './pool.ts';
import { FIRST_BYTE, type FoundFile, probe, release } from './probe.ts';

/** `changed` is another file that could be cached; `refused` is anything else that the origin means to say. */
export type Checked =
  | { readonly verdict: 'same' | 'changed' | 'unproven'; readonly found: FoundFile }
  | { readonly verdict: 'refused' | 'unknown'; readonly found?: undefined };

/** Asks for one byte, to learn whether a path still gives this version. */
export async function checkVersion(task: OriginTask, file: Identity): Promise<Checked> {
  const answer = await probe(task, FIRST_BYTE).catch((error) => {
    if (!(error instanceof OriginError)) throw error;
  });
  if (!answer) return { verdict: 'unknown' };
  release(answer);
  if ('response' in answer) {
    const { status } = answer.response;
    return { verdict: status >= 500 || status === 429 ? 'unknown' : 'refused' };
  }
  if (answer.unshareable) return { verdict: 'refused' };
  const { description, origin } = answer;
  const reply = { origin, validator: description.validators[origin] ?? '', size: description.size };
  return { verdict: compareVersion(file, reply, task.pool.ids), found: answer };
}
