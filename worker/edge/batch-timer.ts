import type { Scope } from '../common/calls.ts';
import { sleep } from '../common/timing.ts';

/** A batch whose request was cancelled is never sent; another request takes it over after this. */
const TAKE_OVER_MS = 5000;

/** Sends one batch for many requests, behind the reply of whichever comes first. */
export class BatchTimer {
  #dueAt: number | undefined;

  /** Does nothing while a batch is waiting. `dueAt` must be well within the 30 s that work may outlast a reply. */
  schedule(scope: Scope, dueAt: () => number, send: () => Promise<void>): void {
    if (this.#dueAt !== undefined && Date.now() < this.#dueAt + TAKE_OVER_MS) return;
    const at = dueAt();
    this.#dueAt = at;
    scope.background(sleep(at - Date.now()).then(() => (this.#dueAt === at ? send() : undefined)));
  }

  /** The batch is being sent, on time or early. */
  clear(): void {
    this.#dueAt = undefined;
  }
}
