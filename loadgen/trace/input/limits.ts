/** Past each of these a file is refused. docs/workloads.md states them. */
export const LIMITS = {
  fileBytes: 20e9,
  lines: 100_000_000,
  lineLength: 1_000_000,
  /** Logs pack to about a twentieth; only a file made to exhaust its reader packs this well. */
  gzipRatio: 500,
  /** Lines that may stand above a table's header. */
  preambleLines: 100,
  nameLength: 2048,
  videos: 1_000_000,
  videoSeconds: 48 * 3600,
  sessionEvents: 100_000,
} as const;

export const counted = (count: number) => count.toLocaleString('en-US');
