/** What the Worker has used: each item that Cloudflare bills, and then a few that it only limits. */
export const noCounts = () => ({
  workerRequests: 0,
  kvReads: 0,
  kvWrites: 0,
  kvDeletes: 0,
  kvLists: 0,
  r2ClassA: 0,
  r2ClassB: 0,
  /** Calls to Durable Objects. Alarms are billed as requests too. */
  objectRequests: 0,
  objectAlarms: 0,
  /** Summed over the objects: the time for which each had a request, an alarm or a call of its own under way. */
  objectSeconds: 0,
  rowsRead: 0,
  rowsWritten: 0,
  analyticsPoints: 0,
  logLines: 0,

  fetches: 0,
  r2Deletes: 0,
  /** Bytes asked of the buckets that stand for an origin. */
  originBucketBytes: 0,
  cacheReads: 0,
  cacheWrites: 0,
  /** Calls that waited for one of the six connections. */
  queuedCalls: 0,
  /** Calls that threw because their invocation had made too many. */
  refusedCalls: 0,
});

export type Counts = ReturnType<typeof noCounts>;

/** `first` plus `times` the other, item by item. */
export function addCounts(first: Counts, other: Counts, times = 1): Counts {
  const sum = { ...first };
  for (const item of Object.keys(sum) as (keyof Counts)[]) sum[item] += times * other[item];
  return sum;
}
