import type { PolicyRunner } from '../policy/policy.ts';
import type { SqlPolicyStore } from './sql-policy-store.ts';

/** One transaction with the policy. */
export interface Batch {
  readonly store: SqlPolicyStore;
  readonly runner: PolicyRunner;
  /** In seconds, as policies take it. */
  readonly now: number;
}
