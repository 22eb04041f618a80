export interface Axis {
  readonly label?: string;
  /** Words a tick or a value. */
  readonly format?: (value: number) => string;
  /** Values at or below zero are drawn at the low end. */
  readonly log?: boolean;
  /** A linear axis begins at zero unless told otherwise. */
  readonly min?: number;
  readonly max?: number;
}

export interface Scale {
  readonly ticks: readonly number[];
  /** Where a value lies along the axis, from 0 to 1. */
  share(value: number): number;
  format(value: number): string;
}

const TICKS = 6;

export function formatNumber(value: number): string {
  const size = Math.abs(value);
  const [unit, suffix] = size >= 1e9 ? [1e9, 'G'] : size >= 1e6 ? [1e6, 'M'] : size >= 1e4 ? [1e3, 'k'] : [1, ''];
  return `${Number((value / unit).toPrecision(size >= 1e3 && size < 1e4 ? 4 : 3))}${suffix}`;
}

/** 0.125 is "12.5%". */
export const formatShare = (share: number) => `${Number((share * 100).toFixed(1))}%`;

/** Multiples of 1, 2 or 5 times a power of ten, from at most `low` to at least `high`. */
function linearTicks(low: number, high: number): number[] {
  const rough = (high - low) / TICKS;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(low / step + 1e-9);
  const count = Math.ceil(high / step - 1e-9) - first + 1;
  return Array.from({ length: count }, (_, at) => Number(((first + at) * step).toPrecision(12)));
}

function logTicks(low: number, high: number): number[] {
  const first = Math.floor(Math.log10(low));
  const decades = Math.ceil(Math.log10(high)) - first;
  const stride = Math.ceil(decades / (TICKS + 2));
  const factors = decades <= 3 ? [1, 2, 5] : [1];
  const all = Array.from({ length: Math.ceil(decades / stride) + 1 }, (_, at) =>
    factors.map((factor) => Number(`${factor}e${first + at * stride}`)),
  ).flat();
  const end = all.findIndex((tick) => tick >= high);
  return all.slice(
    Math.max(
      0,
      all.findLastIndex((tick) => tick <= low),
    ),
    end < 0 ? undefined : end + 1,
  );
}

/** An axis that holds the values and ends on round ticks, or on `min` and `max` where those are given. */
export function scaleFor(values: readonly number[], { log, min, max, format = formatNumber }: Axis = {}): Scale {
  const drawn = values.filter((value) => Number.isFinite(value) && (!log || value > 0));
  const low = min ?? drawn.reduce((least, value) => Math.min(least, value), log ? (drawn[0] ?? 1) : 0);
  const greatest = max ?? drawn.reduce((most, value) => Math.max(most, value), low);
  const high = greatest > low ? greatest : log ? low * 10 : low + 1;
  const round = log ? logTicks(low, high) : linearTicks(low, high);
  const [from, to] = [min ?? (round[0] as number), max === high ? max : (round.at(-1) as number)];
  const along = (value: number) => (log ? Math.log(value) : value);
  return {
    ticks: round.filter((tick) => tick >= from && tick <= to),
    share: (value) => (along(Math.min(to, Math.max(from, value))) - along(from)) / (along(to) - along(from)),
    format,
  };
}
