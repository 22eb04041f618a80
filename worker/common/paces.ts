// Calls, rows and KV writes are billed, so each has a pace that it falls back to under steady traffic.
// The simulator's bill reads them from here.

/** An isolate's reports to the Ledger. The wait must stay well within the 30 s that work may outlast a reply. */
export const REPORTS = { burst: 30, intervalMs: 15_000, leastGapMs: 500 };

/** The Ledger's batches of demand, each a few rows for every video in it. A restart loses the demand that waits. */
export const BATCHES = { burst: 60, intervalMs: 30_000 };

/** Rewrites of manifests in KV. This pace stays within the million writes that a month's plan includes. */
export const KV_REWRITES = { burst: 300, intervalMs: 4000 };
