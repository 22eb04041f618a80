import { Calls } from '../common/calls.ts';
import type { Log } from '../common/log.ts';
import { within } from '../common/timing.ts';

/** A bounded share of work. It deals with the failures that it expects, and leaves itself due if more remains. */
export type Job = (calls: Calls) => Promise<void>;

/** One kind of work that the Ledger does from its alarm. */
export interface JobQueue {
  /** The next job that is due and not already running. */
  take(now: number): Job | undefined;
  /** When a job that is not running will be due, if ever. */
  dueAt(): number | undefined;
}

const JOBS_AT_ONCE = 8;
/** No job should make more calls than this, so that the alarm can stop short of the platform's limit. */
export const CALLS_A_JOB = 48;
const ALARM_MS = 60_000;
/** After a job throws what it did not expect, so that a lasting fault does not spin. */
const PAUSE_MS = 1000;
/** Work due this soon is waited for, which is cheaper than another alarm. */
const WORTH_WAITING_MS = 1500;

/** Runs the Ledger's queues from its one alarm, several jobs at a time, taking each queue in turn. */
export class JobRunner {
  readonly #storage: DurableObjectStorage;
  readonly #queues: JobQueue[];
  readonly #callLimit: number;
  readonly #log: Log;
  #nudge: (() => void) | undefined;

  constructor(storage: DurableObjectStorage, queues: readonly JobQueue[], callLimit: number, log: Log) {
    this.#storage = storage;
    this.#queues = [...queues];
    this.#callLimit = callLimit;
    this.#log = log;
  }

  /** To be called whenever work may have been added. */
  async wake(): Promise<void> {
    if (this.#nudge) return this.#nudge();
    const due = this.#dueAt();
    const set = await this.#storage.getAlarm();
    // An alarm long overdue was lost with the runtime that should have run it.
    if (due !== undefined && (set === null || set > due || set < Date.now() - ALARM_MS / 10)) {
      await this.#storage.setAlarm(Math.max(due, Date.now()));
    }
  }

  /** The alarm's body. */
  async work(): Promise<void> {
    const calls = new Calls(this.#callLimit);
    const endsAt = Date.now() + ALARM_MS;
    let running = 0;
    let faulty = false;
    const run = async (job: Job) => {
      running++;
      try {
        await job(calls);
      } catch (error) {
        faulty = true;
        this.#log('error', 'ledger-job-failed', { error });
      }
      running--;
      this.#nudge?.();
    };
    const mayStart = () =>
      !faulty && running < JOBS_AT_ONCE && calls.left >= CALLS_A_JOB * (running + 1) && Date.now() < endsAt;

    try {
      for (;;) {
        const nudged = new Promise<void>((resolve) => {
          this.#nudge = resolve;
        });
        for (let job = mayStart() && this.#take(); job; job = mayStart() && this.#take()) void run(job);
        const wait = mayStart() ? (this.#dueAt() ?? Number.POSITIVE_INFINITY) - Date.now() : ALARM_MS;
        if (running === 0 && wait > WORTH_WAITING_MS) break;
        await within(Math.min(ALARM_MS, Math.max(wait, 5)), nudged).catch(() => {});
      }
    } finally {
      this.#nudge = undefined;
    }
    const due = this.#dueAt();
    if (due !== undefined) await this.#storage.setAlarm(Math.max(due, Date.now() + (faulty ? PAUSE_MS : 0)));
  }

  #take(): Job | undefined {
    for (let asked = 0; asked < this.#queues.length; asked++) {
      const queue = this.#queues.shift() as JobQueue;
      this.#queues.push(queue);
      const job = queue.take(Date.now());
      if (job) return job;
    }
    return undefined;
  }

  #dueAt(): number | undefined {
    const times = this.#queues.flatMap((queue) => queue.dueAt() ?? []);
    return times.length > 0 ? Math.min(...times) : undefined;
  }
}

const FIRST_RETRY_MS = 150;

/** How long work that has failed this often in a row waits for its next try. */
export const retryPause = (failures: number, longestMs: number) => Math.min(longestMs, FIRST_RETRY_MS * 2 ** failures);

/** A queue that is one job at a time. */
export function soloQueue(dueAt: () => number | undefined, job: Job): JobQueue {
  let busy = false;
  return {
    dueAt: () => (busy ? undefined : dueAt()),
    take(now) {
      if (busy || (dueAt() ?? Number.POSITIVE_INFINITY) > now) return undefined;
      busy = true;
      return (calls) =>
        job(calls).finally(() => {
          busy = false;
        });
    },
  };
}
