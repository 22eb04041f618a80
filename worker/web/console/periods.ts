import type { History, HistorySample } from '../../common/admin-api.ts';

/** A stretch of time and the history's samples in it. */
export interface Period {
  /** Milliseconds since 1970. */
  readonly from: number;
  readonly to: number;
  readonly samples: readonly HistorySample[];
  /** At the period's end; undefined before the first sample. */
  readonly storedBytes: number | undefined;
}

const MOST_COLUMNS = 60;

/** Cuts the last `seconds` into a chart's columns, each a whole number of the history's steps. */
export function columnsOf(history: History, seconds: number, now: number, storedNow: number): Period[] {
  const { stepSeconds, samples } = history;
  const width = Math.ceil(seconds / MOST_COLUMNS / stepSeconds) * stepSeconds * 1000;
  const count = Math.ceil((seconds * 1000) / width);
  // The operator's clock may run behind the edge's.
  const end = (Math.floor(Math.max(now, samples.at(-1)?.at ?? 0) / width) + 1) * width;
  return Array.from({ length: count }, (_, column) => {
    const from = end - (count - column) * width;
    const to = from + width;
    return {
      from,
      to,
      samples: samples.filter(({ at }) => at >= from && at < to),
      storedBytes: to === end ? storedNow : samples.findLast(({ at }) => at < to)?.storedBytes,
    };
  });
}

export function joined(columns: readonly Period[]): Period {
  const last = columns.at(-1) as Period;
  return { ...last, from: (columns[0] as Period).from, samples: columns.flatMap(({ samples }) => samples) };
}

export const sum = <Item>(items: readonly Item[], count: (item: Item) => number) =>
  items.reduce((total, item) => total + count(item), 0);

/** Each origin's counts over the period. */
export function originsOf({ samples }: Period) {
  const urls = new Set(samples.flatMap(({ origins }) => Object.keys(origins)));
  return [...urls].sort().map((url) => ({
    url,
    requests: sum(samples, ({ origins }) => origins[url]?.requests ?? 0),
    failures: sum(samples, ({ origins }) => origins[url]?.failures ?? 0),
    delayMs: sum(samples, ({ origins }) => origins[url]?.delayMs ?? 0),
  }));
}
