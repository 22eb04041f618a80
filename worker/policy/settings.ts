import * as v from 'valibot';
import { amount, oneOf } from '../common/setting.ts';
import { percent } from '../common/units.ts';

export const POLICY_NAMES = [
  'uniseg-fsjs',
  'uniseg-fsjs-d',
  'expseg-fsjs',
  'expseg-fsjs-d',
  'uniseg',
  'expseg',
] as const;
export type PolicyName = (typeof POLICY_NAMES)[number];

/** The policies' part of the Worker's settings. */
export const policySettings = {
  POLICY: v.optional(oneOf(POLICY_NAMES), 'expseg-fsjs'),
  /** Each policy has its own default. */
  PREFIX_PERCENT: v.optional(amount(percent, 1, 100, 'from 1 to 100')),
};

export type PolicySettings = v.InferOutput<v.ObjectSchema<typeof policySettings, undefined>> & {
  /** In seconds; one base segment if not given. It bounds how far apart kept points are of use. */
  readonly MAX_DRIFT?: number | undefined;
};
