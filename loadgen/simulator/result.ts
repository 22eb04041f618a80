import type { PolicyName } from '../../worker/policy/settings.ts';
import { type Bill, monthlyBill } from './bill.ts';
import type { Conditions } from './conditions.ts';
import type { Prices } from './prices.ts';
import type { Outcome } from './simulate.ts';

/** What tells one run of a study from another. */
export interface Case {
  readonly policy: PolicyName;
  readonly budgetBytes: number;
  /** Of the catalogue's bytes. */
  readonly budgetShare: number;
  /** Null for the policy's own default. */
  readonly prefixPercent: number | null;
}

/** The constants of the FSJS paper's equation 6, k * BHR^p / EAST^q. */
export interface Satisfaction {
  readonly k: number;
  readonly p: number;
  readonly q: number;
}

/** Shares run from 0 to 1. A measure is null where there was nothing to measure. */
export type Result = Case & ReturnType<typeof measuresOf> & { readonly monthlyBill: Bill | null };

const ratio = (part: number, whole: number) => (whole > 0 ? part / whole : null);

function measuresOf({ tally }: Outcome, { originRate }: Conditions, { k, p, q }: Satisfaction) {
  const { starts, seeks } = tally;
  const byteHitRatio = ratio(tally.cachedBytes, tally.deliveredBytes);
  const east = ratio((tally.extraBytes * 8) / originRate, seeks.count);
  return {
    instantSeekShare: ratio(seeks.instant, seeks.count),
    instantStartShare: ratio(starts.instant, starts.count),
    seekWaitMs: ratio(seeks.total * 1000, seeks.count),
    seekWaitP95Ms: seeks.percentileMs(95),
    startWaitMs: ratio(starts.total * 1000, starts.count),
    startWaitP95Ms: starts.percentileMs(95),
    driftSeconds: ratio(tally.drift, seeks.count),
    maxDriftSeconds: tally.maxDrift,
    stallSeconds: tally.stall,
    stallShare: ratio(tally.stall, tally.watchedSeconds),
    byteHitRatio,
    originLoad: ratio(tally.replyBytes + tally.fillBytes, tally.watchedBytes),
    /** The part of the origin load that is fills. */
    fillLoad: ratio(tally.fillBytes, tally.watchedBytes),
    eastMs: east === null ? null : east * 1000,
    satisfaction: ratio(k * (byteHitRatio ?? 0) ** p, east ? east ** q : 0),
    starts: starts.count,
    seeks: seeks.count,
    bufferedSeeks: tally.bufferedSeeks,
    peakBytes: tally.peakBytes,
  };
}

export function resultOf(
  run: Case,
  outcome: Outcome,
  { conditions, satisfaction, prices }: { conditions: Conditions; satisfaction: Satisfaction; prices: Prices },
): Result {
  return { ...run, ...measuresOf(outcome, conditions, satisfaction), monthlyBill: monthlyBill(outcome, prices) };
}

export const nameOf = ({ policy, prefixPercent }: Case) =>
  prefixPercent === null ? policy : `${policy} ${prefixPercent}%`;
