import type { Conditions } from './conditions.ts';
import { ITEMS, type Item, type Prices } from './prices.ts';
import type { Outcome } from './simulate.ts';

export const MONTH_SECONDS = 30 * 86_400;
/** A Durable Object is billed as 128 MB for as long as it is in memory. */
export const LEDGER_GB = 0.128;
/** Assumed, not measured on Cloudflare. */
const CPU_MS = { request: 1, gigabyte: 1000 };
/** An index is JSON, kept both in KV and in the Ledger. */
const INDEX_BYTES_A_KEYFRAME = 40;
/** Reads cost a thousandth of writes, so a round figure serves. */
const ROWS_READ_A_CALL = 50;

export interface Bill {
  readonly dollars: number;
  readonly items: Record<Item, { readonly quantity: number; readonly dollars: number }>;
}

export type Quantities = Partial<Record<Item, number>>;

export function billOf(quantities: Quantities, prices: Prices): Bill {
  const lines = ITEMS.map((item) => {
    const { dollars, per, included } = prices[item];
    const quantity = quantities[item] ?? 0;
    return [item, { quantity, dollars: (Math.max(0, quantity - included) * dollars) / per }] as const;
  });
  return {
    dollars: lines.reduce((sum, [, line]) => sum + line.dollars, 0),
    items: Object.fromEntries(lines) as Bill['items'],
  };
}

/** Thirty days of the measured traffic. */
export function monthlyBill(
  { tally, seconds, keyframes }: Outcome,
  conditions: Conditions,
  prices: Prices,
): Bill | null {
  if (seconds <= 0) return null;
  const monthly = (count: number) => (count * MONTH_SECONDS) / seconds;
  const requests = tally.mediaRequests + tally.mapRequests + tally.hintRequests;
  const indexGB = (keyframes * INDEX_BYTES_A_KEYFRAME) / 1e9;
  const quantities: Required<Quantities> = {
    workersPlan: 1,
    workerRequests: monthly(requests),
    workerCpuMs: monthly(requests * CPU_MS.request + (tally.deliveredBytes / 1e9) * CPU_MS.gigabyte),
    logEvents: conditions.logsReplies ? monthly(tally.mediaRequests) : 0,
    kvReads: monthly(tally.kvReads),
    kvWrites: monthly(tally.kvWrites),
    kvStorageGB: indexGB,
    r2StorageGB: tally.peakBytes / 1e9,
    r2Writes: monthly(tally.r2Writes),
    r2Reads: monthly(tally.r2Reads + (conditions.originInR2 ? tally.originReads : 0)),
    ledgerRequests: monthly(tally.ledgerCalls),
    ledgerGBSeconds: Math.min(MONTH_SECONDS, monthly(tally.ledgerSeconds)) * LEDGER_GB,
    ledgerRowsRead: monthly(tally.ledgerCalls * ROWS_READ_A_CALL),
    ledgerRowsWritten: monthly(tally.rowsWritten),
    ledgerStorageGB: indexGB,
    originEgressGB: conditions.originInR2 ? 0 : monthly(tally.replyBytes + tally.fillBytes) / 1e9,
  };
  return billOf(quantities, prices);
}
