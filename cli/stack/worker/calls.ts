import { AsyncLocalStorage } from 'node:async_hooks';
import { seededRandom } from '../../../loadgen/random.ts';
import type { Tail } from '../distance.ts';
import { intercept } from './intercept.ts';
import { counts, placement } from './isolate.ts';

const CONNECTIONS = 6;

/** A request or a Durable Object: what the platform gives six connections. */
export class Caller {
  #open = 0;
  readonly #waiting: (() => void)[] = [];

  async connect<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#open < CONNECTIONS) this.#open++;
    else {
      counts.queuedCalls++;
      await new Promise<void>((resolve) => this.#waiting.push(resolve));
    }
    try {
      return await work();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#open--;
    }
  }
}

const invocations = new AsyncLocalStorage<{ readonly caller: Caller; calls: number }>();

/** Runs a request or an alarm. An object that calls its own method stays in the same invocation. */
export function invoke<Result>(caller: Caller, work: () => Result): Result {
  return invocations.getStore()?.caller === caller ? work() : invocations.run({ caller, calls: 0 }, work);
}

/** A stream's callbacks, tied to the invocation that makes the stream. The runtime calls them outside of any. */
export function inThisInvocation(callbacks: object): object {
  const invocation = invocations.getStore();
  return invocation ? intercept(callbacks, (_, proceed) => invocations.run(invocation, proceed)) : callbacks;
}

/** Makes a call within the platform's limits. It holds a connection until `work` settles. */
export async function call<Result>(work: () => Promise<Result>): Promise<Result> {
  const invocation = invocations.getStore();
  if (!invocation) return work();
  if (++invocation.calls > placement.callLimit) {
    counts.refusedCalls++;
    throw new Error('Too many subrequests.');
  }
  return invocation.caller.connect(work);
}

const random = seededRandom(placement.seed);

export const drawDelay = (usual: number, tail?: Tail) => (tail && random() < tail.share ? tail.seconds : usual);

/** `began` is from `Date.now()`. Miniflare's own time counts towards a delay, and is not added to it. */
export async function waitOut(began: number, seconds: number): Promise<void> {
  const left = began + 1000 * seconds - Date.now();
  if (left > 0) await scheduler.wait(left);
}

/** A call that takes effect halfway through its round trip. A slow one is slow on the way back, so calls keep their order. */
export function roundTrip<Result>(usual: number, tail: Tail | undefined, work: () => Promise<Result>): Promise<Result> {
  return call(async () => {
    const began = Date.now();
    await waitOut(began, usual / 2);
    try {
      return await work();
    } finally {
      await waitOut(began, drawDelay(usual, tail));
    }
  });
}
