export class TimeoutError extends Error {
  constructor(milliseconds: number) {
    super(`No answer within ${milliseconds} ms.`);
  }
}

/**
 * Rejects with a TimeoutError if `work` is not done in time; the work itself goes on. The timer also keeps a request
 * that waits on another request's promise from being taken for hung.
 */
export function within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new TimeoutError(milliseconds)), milliseconds);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Whether `work` settles in time, either way. */
export function settlesWithin(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  const settled = () => true;
  return within(milliseconds, work.then(settled, settled)).catch(() => false);
}
