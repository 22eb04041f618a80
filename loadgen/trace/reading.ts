import { counted } from './input/limits.ts';

/** What an import read, and what it left out. */
export interface Reading {
  /** One sentence. */
  readonly read: string;
  /** `what` follows the count: "requests from crawlers". */
  readonly leftOut: readonly { readonly count: number; readonly what: string }[];
  /** What was inferred or assumed, and what the user can do about it. */
  readonly notes: readonly string[];
}

/** "1 seek", "2 seeks". */
export const several = (count: number, noun: string) => `${counted(count)} ${noun}${count === 1 ? '' : 's'}`;

export function describeReading({ read, leftOut, notes }: Reading): string {
  const omissions = leftOut.filter(({ count }) => count > 0).map(({ count, what }) => `  ${counted(count)}  ${what}`);
  return [read, omissions.length > 0 ? 'Left out:' : 'Nothing was left out.', ...omissions, ...notes].join('\n');
}

/** On standard error, so that `--json` stays pure. */
export const printReading = (reading: Reading) => console.error(describeReading(reading));
