import { existsSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { STANDARD } from '../../../cli/stack/distance.ts';
import type { LocationOptions } from '../../../cli/stack/locations.ts';
import type { CatalogueEntry } from '../../../loadgen/trace/trace.ts';
import { type ManagedLocations, startManagedLocations } from '../../stack/managed-edge.ts';
import { median, type Row } from '../benchmark.ts';

export const BITRATE = 1_500_000;
export const ORIGIN_DELAY = STANDARD.origin;
/** Keeps a quarter of each segment and no more. The default policy would keep a video whole once it is much played. */
export const FIXED_PREFIXES = { POLICY: 'uniseg-fsjs', PREFIX_PERCENT: '25' };

// Miniflare's stores sync to disk on the Worker's own thread, as the real ones cannot. So the caches, ours and the
// peer's alike, are kept in memory where there is room.
const RAM_DISK = '/dev/shm';
const room = existsSync(RAM_DISK) ? statfsSync(RAM_DISK) : undefined;
if (room && room.bavail * room.bsize > 2e9) process.env.TMPDIR = RAM_DISK;

export const FORMATS = ['MP4', 'HLS'] as const;
export type Format = (typeof FORMATS)[number];

/** The path at which the test origin makes up a video of this format. */
export const videoPath = (name: string, format: Format) => (format === 'HLS' ? `/${name}/master.m3u8` : `/${name}.mp4`);

/** `count` videos, each named by its path. */
export function videos(count: number, duration: number, format: Format = 'MP4', stem = 'v'): CatalogueEntry[] {
  return Array.from({ length: count }, (_, index) => ({
    video: videoPath(stem + index, format),
    duration,
    bitrate: BITRATE,
  }));
}

/** Snapseek with its stores at their distance. It prints its warnings, so that a run which met a fault says so. */
export function startSnapseek(options: LocationOptions): Promise<ManagedLocations> {
  const vars = { LOG_LEVEL: 'warn', ...options.vars };
  return startManagedLocations({ ...options, vars, onLog: (message) => console.error(message) });
}

export const BARE_WORKER = join(import.meta.dirname, '../worker/bare.ts');

export type Keep = <Server extends { close(): unknown }>(server: Server) => Server;

/** Runs `work`, then closes, newest first, all that it passed to `keep`. */
export async function withServers<Result>(work: (keep: Keep) => Promise<Result>): Promise<Result> {
  const servers: { close(): unknown }[] = [];
  try {
    return await work((server) => {
      servers.unshift(server);
      return server;
    });
  } finally {
    for (const server of servers) await server.close();
  }
}

/** Each contender's median. They take turns, so that a slow spell of the machine falls on all alike. */
export async function takeTurns<Name extends string>(
  rounds: number,
  contenders: Record<Name, (round: number) => Promise<number>>,
): Promise<Record<Name, number>> {
  const entries = Object.entries<(round: number) => Promise<number>>(contenders);
  const samples = entries.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, [, measure]] of entries.entries()) samples[index]?.push(await measure(round));
  }
  return Object.fromEntries(entries.map(([name], index) => [name, median(samples[index] ?? [])])) as Record<
    Name,
    number
  >;
}

export const percent = (share: number | null) => `${(100 * (share ?? Number.NaN)).toFixed(1)}%`;

export const figure = (value: number) => Number(value.toPrecision(3)).toLocaleString('en');

/** Our figure beside a peer's, with their ratio and any bound on it. */
export function against(
  measure: string,
  [ours, theirs]: [number, number],
  unit: string,
  bound?: { atMost: number; text?: string } | { atLeast: number },
): Row {
  const ratio = ours === theirs ? 1 : ours / theirs;
  const result = `${figure(ours)} against ${figure(theirs)} ${unit}${Number.isFinite(ratio) ? ` (${ratio.toFixed(2)})` : ''}`;
  if (!bound) return { measure, result };
  const target =
    'atMost' in bound
      ? { text: `at most ${bound.text ?? bound.atMost}`, met: ratio <= bound.atMost }
      : { text: `at least ${bound.atLeast}`, met: ratio >= bound.atLeast };
  return { measure, result, target };
}
