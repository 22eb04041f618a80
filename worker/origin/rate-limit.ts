import { sleep } from '../common/timing.ts';

/** How long after its last refusal an origin is still taken to limit our rate. */
const REMEMBERED_MS = 60_000;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 2000;
const WIDEST_SPACING_MS = 4000;
/** A bare 503 is nginx's way to limit a rate, but more often an origin that is down. */
const DOUBTFUL_PATIENCE_MS = { hurried: 1200, patient: 5000 };

/** A refusal that may pass with time. */
export interface Busy {
  /** Whether the origin plainly limits our rate. */
  readonly plainly: boolean;
  /** How long it asks us to wait; 0 if it does not say. */
  readonly retryAfterMs: number;
}

export function busyOf({ status, headers }: Pick<Response, 'status' | 'headers'>): Busy | undefined {
  if (status !== 429 && status !== 503) return undefined;
  const text = headers.get('retry-after');
  const sentAt = Date.parse(headers.get('date') ?? '') || Date.now();
  const asked = /^\d+$/.test(text ?? '') ? Number(text) * 1000 : Date.parse(text ?? '') - sentAt;
  return { plainly: status === 429 || text !== null, retryAfterMs: Math.max(0, asked || 0) };
}

/** The pauses of one read between its refusals. */
export class Backoff {
  pausedMs = 0;
  readonly #patienceMs: number;
  readonly #doubtfulPatienceMs: number;
  #pauses = 0;

  /** A read is `hurried` if its viewer could be given the origin's refusal in place of a wait. */
  constructor(patienceMs: number, hurried = false) {
    this.#patienceMs = patienceMs;
    this.#doubtfulPatienceMs = Math.min(patienceMs, DOUBTFUL_PATIENCE_MS[hurried ? 'hurried' : 'patient']);
  }

  /** How long to pause now, or undefined if that would be too long in all. */
  next({ plainly, retryAfterMs }: Busy): number | undefined {
    const least = Math.max(retryAfterMs, Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** this.#pauses++));
    if (this.pausedMs + least > (plainly ? this.#patienceMs : this.#doubtfulPatienceMs)) return undefined;
    // Reads that were refused together must not come back together.
    const pause = least + Math.random() * FIRST_PAUSE_MS;
    this.pausedMs += pause;
    return pause;
  }
}

/** Whether the origins limit our rate, and the pace that leaves room under that limit for viewers. */
export class RateLimit {
  #refusedAt = Number.NEGATIVE_INFINITY;
  #spacingMs = 0;
  #widenedAt = 0;
  #nextTurnAt = 0;

  get applies(): boolean {
    return Date.now() - this.#refusedAt < REMEMBERED_MS;
  }

  /** A request that was sent at `sentAt` has been refused. */
  refused(sentAt: number): void {
    if (!this.applies) this.#spacingMs = 0;
    this.#refusedAt = Date.now();
    // Requests sent at the old pace say nothing of the new one.
    if (this.#spacingMs > 0 && sentAt <= this.#widenedAt) return;
    this.#spacingMs = Math.min(WIDEST_SPACING_MS, Math.max(FIRST_PAUSE_MS, 2 * this.#spacingMs));
    this.#widenedAt = this.#refusedAt;
  }

  /** Resolves when a request that no viewer waits on may be sent. */
  async turn(): Promise<void> {
    while (this.applies && Date.now() < this.#nextTurnAt) await sleep(this.#nextTurnAt - Date.now());
    this.#nextTurnAt = Date.now() + this.#spacingMs;
  }
}
