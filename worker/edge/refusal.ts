import type { ErrorBody } from '../common/admin-api.ts';

/** A request that cannot be granted, with why in a sentence. */
export class Refusal extends Error {
  readonly status: 400 | 401 | 403 | 404 | 405 | 410 | 414 | 422 | 502 | 503;

  /** For a file that is not cached. */
  why: Omit<ErrorBody, 'error'> | undefined;

  constructor(status: Refusal['status'], message: string) {
    super(message);
    this.status = status;
  }
}
