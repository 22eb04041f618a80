import { sha256, toHex } from '../common/digest.ts';
import { merge } from '../common/extent.ts';
import { KiB } from '../common/units.ts';
import type { Identity, Validators } from './description.ts';
import type { OriginTask } from './pool.ts';
import { FIRST_BYTE, probe, release } from './probe.ts';
import { readExtent } from './reader.ts';

const SAMPLES = 5;
const SAMPLE_BYTES = 64 * KiB;

/** A digest of the file's start, its end and places between. The ends hold the index, which any re-encoding changes. */
export async function fingerprint(task: OriginTask, file: Identity): Promise<string> {
  const samples = Array.from({ length: SAMPLES }, (_, at) => {
    const start = Math.floor((Math.max(0, file.size - SAMPLE_BYTES) * at) / (SAMPLES - 1));
    return { start, end: Math.min(file.size, start + SAMPLE_BYTES) };
  });
  const digests = merge(samples).map(async (extent) => toHex(await sha256(await readExtent(task, file, extent))));
  return toHex(await sha256((await Promise.all(digests)).join()));
}

/** Compares each mirror that is not yet known to have this version. One that cannot be reached stays unknown. */
export async function compareMirrors(task: OriginTask, file: Identity, print: string): Promise<Validators> {
  const validators = { ...file.validators };
  for (const only of task.pool.ids.filter((origin) => !file.validators[origin])) {
    try {
      const answer = await probe({ ...task, only }, FIRST_BYTE);
      release(answer);
      if ('response' in answer || answer.unshareable) continue;
      const mirror = answer.description;
      const same = mirror.size === file.size && (await fingerprint({ ...task, only }, mirror)) === print;
      validators[only] = same ? (mirror.validators[only] ?? null) : null;
    } catch {
      // The pool has logged the fault.
    }
  }
  return validators;
}
