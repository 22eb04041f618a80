/** The weight w(i) of segment i, counted from 1, in each of Yang and Fei's series. */
const WEIGHTS = {
  EQ: () => 1,
  LIN1: (i) => i,
  LIN2: (i) => Math.ceil(i / 2),
  EXP1: (i) => 2 ** (i - 1),
  EXP2: (i) => 2 ** Math.max(0, i - 2),
  EXP3: (i) => 2 ** Math.floor(i / 2),
} satisfies Record<string, (i: number) => number>;

export type Series = keyof typeof WEIGHTS;

export const SERIES = Object.keys(WEIGHTS) as Series[];

export function seriesWeights(series: Series, segments: number): number[] {
  return Array.from({ length: segments }, (_, at) => WEIGHTS[series](at + 1));
}

export const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);

/** Divides `whole` in proportion to the weights. */
export function divide(whole: number, weights: readonly number[]): number[] {
  const total = sum(weights);
  return weights.map((weight) => (whole * weight) / total);
}
