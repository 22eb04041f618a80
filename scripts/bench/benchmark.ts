/** One line of `docs/performance.md`. */
export interface Row {
  readonly measure: string;
  /** The figure and, for a speed, its peer's from the same run: "41 ms against 655 ms (0.06)". */
  readonly result: string;
  /** The same figure in the far model, which has no target. */
  readonly far?: string | undefined;
  /** Left out for a figure that is only reported. */
  readonly target?: { readonly text: string; readonly met: boolean };
}

export const MODEL_NAMES = ['standard', 'far'] as const;
export type ModelName = (typeof MODEL_NAMES)[number];

/** How a run departs from the one that the docs record. A case takes notice of what applies to it. */
export interface RunOptions {
  /** Fewer or shorter rounds, for tuning. */
  readonly short: boolean;
  readonly models: readonly ModelName[];
  /** Snapseek's settings, over the case's own. */
  readonly vars: Readonly<Record<string, string>>;
}

/** Each file in `cases/` has one of these as its default export. */
export interface Benchmark {
  readonly title: string;
  /** How the figures are taken, in a few sentences for the docs. Cases may share one, and the page gives it once. */
  readonly method: string;
  run(options: RunOptions): Promise<Row[]>;
}

/** The value below which `share` (0 to 1) of the samples lie. */
export function quantile(samples: readonly number[], share: number): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const position = share * (sorted.length - 1);
  const low = sorted[Math.floor(position)];
  const high = sorted[Math.ceil(position)];
  if (low === undefined || high === undefined) throw new Error('The benchmark took no samples.');
  return low + (high - low) * (position % 1);
}

export const median = (samples: readonly number[]) => quantile(samples, 0.5);
