import type { VideoSummary } from '../common/admin-api.ts';
import { type Extents, merge, totalBytes } from '../common/extent.ts';
import type { Layout } from '../layout/layout.ts';
import { seekMap } from '../layout/seek-map.ts';
import { SEEK_BINS } from './demand.ts';
import type { Services } from './services.ts';

/** Stretches this close are shown as one. */
const JOIN_SECONDS = 0.01;

function keptStretches(layout: Layout, stored: Extents): [number, number][] {
  const { format, duration } = layout.index;
  if (format === 'bytes') return stored.map(({ start, end }) => [start / layout.byteRate, end / layout.byteRate]);
  // A point reaches a second past its last target.
  const stretches = seekMap(layout, stored).points.map(({ time, until }) => ({
    start: time,
    end: Math.min(duration, until + 1 + JOIN_SECONDS),
  }));
  return merge(stretches).map(({ start, end }) => [start, Number(end.toFixed(2))]);
}

/** Videos after a key whose keys hold `search`, in order. */
export function videoSummaries(
  { db, videos, titles, packs }: Services,
  search: string,
  after: string,
  limit: number,
): VideoSummary[] {
  const rows = db.query<{ key: string; version: string; plays: number; last_played: number; seeks: string }>(
    'SELECT key, version, plays, last_played, seeks FROM videos WHERE key > ? AND instr(lower(key), ?) > 0 ORDER BY key LIMIT ?',
    ...[after, search.toLowerCase(), limit],
  );
  return rows.map((row) => {
    const { layout, unindexed } = videos.indexed(row.version);
    const { format, size, duration } = layout.index;
    const title = titles.progress(row.key);
    const stored = title?.state.stored ?? packs.of(row.key).stored(row.version);
    const seeks: number[] = JSON.parse(row.seeks);
    return {
      src: row.key,
      format,
      ...(unindexed && { unindexed }),
      size,
      duration,
      storedBytes: title?.storedBytes ?? totalBytes(stored),
      plays: row.plays,
      lastPlayed: row.last_played,
      kept: keptStretches(layout, stored),
      seeks: Array.from({ length: SEEK_BINS }, (_, bin) => seeks[bin] ?? 0),
    };
  });
}
