import type { Calls } from '../common/calls.ts';
import { type Busy, busyOf } from './rate-limit.ts';

export interface OriginRequest {
  /** With its query, exactly as the viewer sent it. */
  readonly path: string;
  readonly headers: Headers;
  readonly signal: AbortSignal;
  readonly calls: Calls;
}

/** One place that has the videos. It is only ever sent GET, since signed URLs often refuse HEAD. */
export interface Origin {
  /** The entry of `ORIGINS`. */
  readonly id: string;
  get(request: OriginRequest): Promise<Response>;
}

export type OriginFault =
  | 'origin-unreachable'
  | 'origin-timeout'
  | 'origin-status'
  | 'origin-bad-range'
  | 'origin-encoded'
  | 'origin-ignores-range'
  | 'origin-cut'
  | 'redirect-loop'
  | 'redirect-not-allowed'
  | 'mirror-unproven'
  | 'file-changed'
  | 'token-differs'
  | 'call-limit';

export class OriginError extends Error {
  readonly fault: OriginFault;
  /** The origin's status, for `origin-status`. */
  readonly status: number | undefined;
  readonly busy: Busy | undefined;

  constructor(fault: OriginFault, message: string, status?: number, busy?: Busy) {
    super(message);
    this.fault = fault;
    this.status = status;
    this.busy = busy;
  }

  /** Whether asking the same origin again at once may go better. */
  get passing(): boolean {
    if (this.fault === 'origin-status') return (this.status ?? 0) >= 500;
    return ['origin-unreachable', 'origin-bad-range', 'origin-encoded', 'origin-ignores-range'].includes(this.fault);
  }
}

export function statusError(response: Response): OriginError {
  return new OriginError('origin-status', `The origin answered ${response.status}.`, response.status, busyOf(response));
}

export function isFault(error: unknown, fault: OriginFault): error is OriginError {
  return error instanceof OriginError && error.fault === fault;
}

/** Frees the connection of a reply that will not be read. */
export function discard(response: Response): void {
  response.body?.cancel().catch(() => {});
}
