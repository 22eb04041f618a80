import { BYTE_SOURCES, type FirstBytes, type Traffic } from './admin-api.ts';

const COUNTS = ['requests', 'starts', 'instantStarts', 'seeks', 'instantSeeks', 'fillBytes'] as const;

const noFirstBytes = () =>
  Object.fromEntries(BYTE_SOURCES.map((source) => [source, { count: 0, waitMs: 0 }])) as FirstBytes;

export function noTraffic(): Traffic {
  return {
    requests: 0,
    starts: 0,
    instantStarts: 0,
    seeks: 0,
    instantSeeks: 0,
    firstBytes: { starts: noFirstBytes(), seeks: noFirstBytes() },
    bytesServed: { memory: 0, cache: 0, r2: 0, replica: 0, origin: 0 },
    fillBytes: 0,
    bypasses: {},
    origins: {},
  };
}

export function originCounts(traffic: Traffic, origin: string): Traffic['origins'][string] {
  traffic.origins[origin] ??= { requests: 0, failures: 0, delayMs: 0 };
  return traffic.origins[origin];
}

/** Adds `more` into `total`, and returns `total`. */
export function addTraffic<Total extends Traffic>(total: Total, more: Traffic): Total {
  const sum: Traffic = total;
  for (const name of COUNTS) sum[name] += more[name];
  for (const source of BYTE_SOURCES) sum.bytesServed[source] += more.bytesServed[source];
  // Counts that an earlier release stored have no first bytes.
  sum.firstBytes ??= noTraffic().firstBytes;
  for (const kind of more.firstBytes ? (['starts', 'seeks'] as const) : []) {
    for (const source of BYTE_SOURCES) {
      sum.firstBytes[kind][source].count += more.firstBytes[kind][source].count;
      sum.firstBytes[kind][source].waitMs += more.firstBytes[kind][source].waitMs;
    }
  }
  for (const [cause, count] of Object.entries(more.bypasses)) sum.bypasses[cause] = (sum.bypasses[cause] ?? 0) + count;
  for (const [origin, { requests, failures, delayMs }] of Object.entries(more.origins)) {
    const counts = originCounts(sum, origin);
    counts.requests += requests;
    counts.failures += failures;
    counts.delayMs += delayMs;
  }
  return total;
}
