import { MiB } from '../../worker/common/units.ts';

// What the simulator mirrors of Worker code that it cannot import, because that code has bindings. Times are seconds.

/** edge/demand.ts */
export const REPORT_BYTES = 4 * MiB;
/** edge/prefetcher.ts */
export const PREFETCH = { firstBytes: 16 * MiB, mostPacks: 160, atOnce: 5, lookAgain: 20, bringAgain: 10 };
/** edge/quick-bytes.ts, and the default of HEDGE_AFTER */
export const R2_IS_QUICK = { within: 0.01, timesOrigin: 2 };
/** edge/hints.ts */
export const HINT_REACH = 1;
/** routes/map.ts */
export const MAP = { bringing: 0.5, indexing: 1, filling: 2, sparse: 60, settled: 300, coveredShare: 0.8, patience: 1 };
/** store/manifests.ts */
export const MANIFEST_AGE = { fresh: 30, usable: 60 };
/** titles/ledger/progress.ts: a title's bytes are overestimated by this factor, so that much of the budget is unused. */
export const TITLE_HEADROOM = 1.1;

/** store/blocks.ts */
export const BLOCK_BYTES = MiB;
/** ledger/filler.ts and ledger/pack-writer.ts */
export const FILLS = { packsAJob: 2, readsAtOnce: 5 };

/** The rows that the Ledger writes for each thing that it does. Index entries and totals are billed as rows too. */
export const ROWS = {
  newVideo: 20,
  batch: 6,
  offer: 4,
  videoInBatch: 2,
  newWant: 5,
  job: 2,
  newPack: 5,
  deletedPack: 4,
  /** Each of a title's segments is a file with a claim on it, from when it is filled until it is evicted. */
  titleSegment: 13,
  /** A title is reviewed after each job, and publishes which of its points are ready. */
  titleJob: 12,
  kvWrite: 5,
  alarm: 1,
};
