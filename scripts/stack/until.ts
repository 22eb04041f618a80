import { setTimeout as sleep } from 'node:timers/promises';

/** Packs that have been joined stay for a minute, and their successors may be joined in turn. */
const PATIENCE_MS = 300_000;

/** Polls until `holds`. `what` names the condition in the error. */
export async function until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = performance.now() + PATIENCE_MS;
  while (!(await holds())) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting until ${what}.`);
    await sleep(50);
  }
}
