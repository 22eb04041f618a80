import * as v from 'valibot';
import { amount, oneOf, setting, wholeNumber } from '../common/setting.ts';
import { duration, percent } from '../common/units.ts';

export const POLICY_NAMES = [
  'adaptive',
  'uniseg-fsjs',
  'uniseg-fsjs-d',
  'expseg-fsjs',
  'expseg-fsjs-d',
  'demand-lists',
  'uniseg',
  'expseg',
  'opca',
  'prefix',
  'slice-lru',
  'whole-lru',
] as const;
export type PolicyName = (typeof POLICY_NAMES)[number];

export const MOST_LISTS = 10;

const factor = setting('a number above 0', (text) => {
  const value = Number(text);
  return value > 0 && Number.isFinite(value) ? value : undefined;
});

/** The policies' part of the Worker's settings. */
export const policySettings = {
  POLICY: v.optional(oneOf(POLICY_NAMES), 'adaptive'),
  /** Each policy has its own default. */
  PREFIX_PERCENT: v.optional(amount(percent, 1, 100, 'from 1 to 100')),
  /** For `adaptive`: an instant seek is worth as much as not reading this much video from the origin. */
  SEEK_WORTH: v.optional(amount(duration, 0, 86_400, 'of at most 1d'), '150s'),
  /** For `demand-lists`: N, the time between recounts, and the constants p and q. */
  LIST_COUNT: v.optional(wholeNumber(5, MOST_LISTS), '8'),
  LIST_PERIOD: v.optional(amount(duration, 1, Number.MAX_SAFE_INTEGER, 'of at least 1s'), '1h'),
  LIST_P: v.optional(factor),
  LIST_Q: v.optional(factor),
};

export type PolicySettings = v.InferOutput<v.ObjectSchema<typeof policySettings, undefined>> & {
  /** In seconds; one base segment if not given. It bounds how far apart kept points are of use. */
  readonly MAX_DRIFT?: number | undefined;
};
