import { type Bill, billOf, MONTH_SECONDS, type Quantities } from './bill.ts';
import { type Conditions, ONE_PROXY } from './conditions.ts';
import type { Prices } from './prices.ts';
import { measuresOf } from './result.ts';
import type { Outcome } from './simulate.ts';
import type { Study } from './study.ts';

/** What an operator could do instead of running Snapseek. */
export interface Alternative {
  readonly name: 'no cache' | 'all files in R2';
  readonly seekWaitMs: number | null;
  readonly startWaitMs: number | null;
  readonly originLoad: number | null;
  readonly monthlyBill: Bill | null;
}

/** Viewers who read from one server that is `delay` away, and seek exactly. */
function direct(study: Study, delay: number): Outcome {
  const conditions: Conditions = { ...study.conditions, ...ONE_PROXY, originDelay: delay, snap: false };
  return study.simulate(0, { ...study.settings, POLICY: 'prefix' }, conditions);
}

function billFor({ seconds }: Outcome, prices: Prices, traffic: Quantities, storage: Quantities = {}): Bill | null {
  if (seconds <= 0) return null;
  const monthly = Object.entries(traffic).map(([item, count]) => [item, (count * MONTH_SECONDS) / seconds]);
  return billOf({ ...Object.fromEntries(monthly), ...storage }, prices);
}

function noCache(study: Study): Alternative {
  const outcome = direct(study, study.conditions.originDelay);
  const { replyBytes, watchedBytes } = outcome.tally;
  const { seekWaitMs, startWaitMs } = measuresOf(outcome, study);
  const originLoad = watchedBytes > 0 ? replyBytes / watchedBytes : null;
  const monthlyBill = billFor(outcome, study.prices, { originEgressGB: replyBytes / 1e9 });
  return { name: 'no cache', seekWaitMs, startWaitMs, originLoad, monthlyBill };
}

/** A public bucket with no Worker and no CDN cache. Files that are in R2 already add no storage to the bill. */
function allInR2(study: Study): Alternative {
  const { storeDelay, originInR2 } = study.conditions;
  const outcome = direct(study, storeDelay);
  const { seekWaitMs, startWaitMs } = measuresOf(outcome, study);
  const storage = { r2StorageGB: originInR2 ? 0 : study.catalogueBytes / 1e9 };
  const monthlyBill = billFor(outcome, study.prices, { r2Reads: outcome.tally.mediaRequests }, storage);
  return { name: 'all files in R2', seekWaitMs, startWaitMs, originLoad: null, monthlyBill };
}

export function alternativesTo(study: Study): Alternative[] {
  return study.conditions.originInR2 ? [allInR2(study)] : [noCache(study), allInR2(study)];
}
