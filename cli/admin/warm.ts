import { setTimeout as sleep } from 'node:timers/promises';
import type { WarmResult } from '../../worker/common/admin-api.ts';
import { type AdminFlags, callAdmin, Refusal } from './client.ts';

export interface WarmOptions extends AdminFlags {
  concurrency: number;
  wait: boolean;
  /** In seconds, for each video. */
  timeout: number;
}

export type Warmed = WarmResult | { src: string; error: string };

const PAUSE_MS = 200;

async function warmOne(src: string, options: WarmOptions): Promise<Warmed> {
  const deadline = performance.now() + 1000 * options.timeout;
  try {
    do {
      const result = await callAdmin<WarmResult>(options, 'POST', 'warm', options.wait ? { src, wait: '1' } : { src });
      if (result.done || !options.wait) return { ...result, src };
      await sleep(PAUSE_MS);
    } while (performance.now() < deadline);
    return { src, error: `It was not warm after ${options.timeout} s. The edge is still at work on it.` };
  } catch (error) {
    if (error instanceof Refusal) return { src, error: error.message };
    throw error;
  }
}

/** Warms a few videos at a time. One that is refused does not stop the rest; a wrong token or a lost edge does. */
export async function warmAll(
  paths: readonly string[],
  options: WarmOptions,
  onEach: (outcome: Warmed, finished: number) => void,
): Promise<Warmed[]> {
  const outcomes: Warmed[] = [];
  let finished = 0;
  // Shared by the lanes. A lane that throws closes it for all.
  const queue = (function* () {
    yield* paths.entries();
  })();
  const lane = async () => {
    for (const [position, src] of queue) {
      const outcome = await warmOne(src, options);
      outcomes[position] = outcome;
      onEach(outcome, ++finished);
    }
  };
  await Promise.all(Array.from({ length: options.concurrency }, lane));
  return outcomes;
}
