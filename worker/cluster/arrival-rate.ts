/** Arrivals a second as of `at`, which is in seconds. Older arrivals count for exponentially less. */
export interface ArrivalRate {
  readonly rate: number;
  readonly at: number;
}

/** The rate at `now`, after `arrivals` more. `window` is the time in which an arrival's weight falls to 1/e. */
export function rateAt({ rate, at }: ArrivalRate, now: number, window: number, arrivals = 0): number {
  return rate * Math.exp(-Math.max(0, now - at) / window) + arrivals / window;
}
