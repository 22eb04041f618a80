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

interface Terms {
  readonly conditions: Conditions;
  readonly satisfaction: Satisfaction;
  readonly prices: Prices;
}

export function measuresOf({ tally }: Outcome, { conditions, satisfaction: { k, p, q } }: Terms) {
  const { starts, seeks } = tally;
  const byteHitRatio = ratio(tally.cachedBytes, tally.deliveredBytes);
  const extraSeconds = (tally.extraBytes * 8) / conditions.originRate;
  const satisfaction = (seconds: number) =>
    ratio(k * (byteHitRatio ?? 0) ** p, (ratio(seconds, seeks.count) ?? 0) ** q);
  return {
    instantSeekShare: ratio(seeks.instant, seeks.count),
    instantStartShare: ratio(starts.instant, starts.count),
    nearSeekShare: ratio(seeks.near, seeks.count),
    nearStartShare: ratio(starts.near, starts.count),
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
    /** The part that is hints whose viewer never came. */
    unusedHintLoad: ratio(tally.unusedHintBytes, tally.watchedBytes),
    hintedSeekShare: ratio(tally.hintedSeeks, seeks.count),
    eastMs: ratio(extraSeconds * 1000, seeks.count),
    satisfaction: satisfaction(extraSeconds),
    eastWithMissesMs: ratio((extraSeconds + seeks.ofMisses) * 1000, seeks.count),
    satisfactionWithMisses: satisfaction(extraSeconds + seeks.ofMisses),
    starts: starts.count,
    seeks: seeks.count,
    bufferedSeeks: tally.bufferedSeeks,
    peakBytes: tally.peakBytes,
  };
}

export function resultOf(run: Case, outcome: Outcome, terms: Terms): Result {
  return { ...run, ...measuresOf(outcome, terms), monthlyBill: monthlyBill(outcome, terms.conditions, terms.prices) };
}

export const nameOf = ({ policy, prefixPercent }: Case) =>
  prefixPercent === null ? policy : `${policy} ${prefixPercent}%`;
