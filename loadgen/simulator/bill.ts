import { ITEMS, type Item, type Prices } from './prices.ts';
import type { Outcome } from './simulate.ts';

export const MONTH_SECONDS = 30 * 86_400;
/** A Durable Object is billed as 128 MB for as long as it is in memory. */
const LEDGER_GB = 0.128;
/** Assumed, not measured on Cloudflare. */
const CPU_MS_PER_REQUEST = 5;
/** A piece's row is written when it is reserved, stored, doomed and deleted; its index and the totals are billed too. */
const ROWS_PER_PIECE = 8;
/** For the file's place in the queue of work, and the manifest's in the outbox. */
const ROWS_PER_MANIFEST = 7;

export interface Bill {
  readonly dollars: number;
  readonly items: Record<Item, { readonly quantity: number; readonly dollars: number }>;
}

/**
 * Thirty days of the measured traffic. It leans high on calls: every read of a few MiB is taken for a request and a KV read,
 * every piece served for a read of R2, and every report for a call on the Ledger, though memory and batching spare many.
 */
export function monthlyBill({ tally, seconds }: Outcome, prices: Prices): Bill | null {
  if (seconds <= 0) return null;
  const monthly = (count: number) => (count * MONTH_SECONDS) / seconds;
  const requests = monthly(tally.deliveries + tally.starts.count);
  const quantities: Record<Item, number> = {
    workersPlan: 1,
    workerRequests: requests,
    workerCpuMs: requests * CPU_MS_PER_REQUEST,
    kvReads: requests,
    kvWrites: monthly(tally.manifestWrites),
    r2StorageGB: tally.peakBytes / 1e9,
    r2Writes: monthly(tally.pieceWrites),
    r2Reads: monthly(tally.pieceReads),
    ledgerRequests: monthly(tally.ledgerCalls),
    ledgerGBSeconds: Math.min(MONTH_SECONDS, monthly(tally.ledgerSeconds)) * LEDGER_GB,
    ledgerRowsWritten: monthly(
      tally.policyRows + ROWS_PER_PIECE * tally.pieceWrites + ROWS_PER_MANIFEST * tally.manifestWrites,
    ),
    originEgressGB: monthly(tally.replyBytes + tally.fillBytes) / 1e9,
  };
  const lines = ITEMS.map((item) => {
    const { dollars, per, included } = prices[item];
    const quantity = quantities[item];
    return [item, { quantity, dollars: (Math.max(0, quantity - included) * dollars) / per }] as const;
  });
  return {
    dollars: lines.reduce((sum, [, line]) => sum + line.dollars, 0),
    items: Object.fromEntries(lines) as Bill['items'],
  };
}
