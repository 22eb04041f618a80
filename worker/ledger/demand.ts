import type { Traffic } from '../common/admin-api.ts';
import { covers, type Extent } from '../common/extent.ts';
import { type Layout, READ_BLOCK } from '../layout/layout.ts';
import type { Batch } from './batch.ts';
import type { DemandEvent, Opened } from './events.ts';
import type { StoredVideo } from './sql-policy-store.ts';

/** The console shows where viewers seek in this many equal services of a video. */
export const SEEK_BINS = 100;

export interface Landed {
  readonly time: number;
  /** Whether the cache had all the bytes that the viewer waited for. */
  readonly instant: boolean;
  readonly opened?: Opened | undefined;
}

/** Where a read landed in time. A read of the `moov` or Cues is part of a start that has already been counted. */
export function landingOfRead(layout: Layout, offset: number, keptUntil: number): Landed | undefined {
  const { opening, lanes } = layout.index;
  const readsOpening =
    covers(opening, [{ start: offset, end: offset + 1 }]) ||
    opening.some(({ start }) => start > offset && start - offset < READ_BLOCK);
  if (offset > 0 && (readsOpening || offset >= (lanes[0]?.limit ?? 0))) return undefined;
  const time = layout.timeAt(offset);
  const needed = layout.needed(time).find(({ end }) => end > offset) as Extent | undefined;
  return { time, instant: needed !== undefined && keptUntil >= needed.end };
}

function countFirstBytes({ firstBytes }: Traffic, isStart: boolean, { source, waitMs }: Opened): void {
  const counts = firstBytes[isStart ? 'starts' : 'seeks'][source];
  counts.count++;
  counts.waitMs += waitMs;
}

/** Gives the policy one start or seek, and counts it. */
export function countPlay(
  { store, runner, now }: Batch,
  video: StoredVideo,
  { time, instant, opened }: Landed,
  traffic: Traffic,
): void {
  const { layout } = video;
  const kind = layout.keyframeAt(time) === 0 ? 'start' : 'seek';
  traffic[kind === 'start' ? 'starts' : 'seeks']++;
  if (instant) traffic[kind === 'start' ? 'instantStarts' : 'instantSeeks']++;
  if (opened) countFirstBytes(traffic, kind === 'start', opened);
  if (kind === 'seek') {
    const bin = Math.min(SEEK_BINS - 1, Math.floor((time / layout.index.duration) * SEEK_BINS));
    while (video.seeks.length <= bin) video.seeks.push(0);
    video.seeks[bin] = (video.seeks[bin] ?? 0) + 1;
  }
  video.plays++;
  video.lastPlayed = Math.round(now * 1000);
  store.save(video);
  runner.play(video, { kind, time, now });
}

/** Applies what a viewer did with a video that is one file. */
export function applyDemand(batch: Batch, event: DemandEvent, traffic: Traffic): void {
  const video = batch.store.get(event.key);
  if (!video || event.type === 'asked' || event.type === 'fetched') return;
  if (event.type === 'announced') {
    countFirstBytes(traffic, event.isStart, event.opened);
    return;
  }
  const { size } = video.layout.index;
  if (event.type === 'watched') {
    // A cold reply may have been of another version than the one indexed.
    if (event.extent.end <= size) batch.runner.watched(video, event.extent, batch.now);
    return;
  }
  const landed = event.type === 'seek' ? event : landingOfRead(video.layout, event.offset, event.keptUntil);
  if (landed) countPlay(batch, video, { ...landed, opened: event.opened }, traffic);
}
