import type { Traffic } from '../common/admin-api.ts';
import { covers, type Extent } from '../common/extent.ts';
import { type Layout, READ_BLOCK } from '../layout/layout.ts';
import type { Batch } from './batch.ts';
import { type DemandEvent, isAsking, type Opened } from './events.ts';
import type { Lookalikes } from './lookalikes.ts';
import type { StoredVideo } from './sql-policy-store.ts';

/** The console shows where viewers seek in this many equal parts of a video. */
export const SEEK_BINS = 100;

export interface Landed {
  readonly time: number;
  /** Whether the cache had all the bytes that the viewer waited for. */
  readonly instant: boolean;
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

const kindOf = ({ layout }: StoredVideo, time: number) => (layout.keyframeAt(time) === 0 ? 'start' : 'seek');

/** Counts one start or seek, for the stats and the console. */
function countPlay({ store, now }: Batch, video: StoredVideo, { time, instant }: Landed, traffic: Traffic): void {
  const isStart = kindOf(video, time) === 'start';
  traffic[isStart ? 'starts' : 'seeks']++;
  if (instant) traffic[isStart ? 'instantStarts' : 'instantSeeks']++;
  if (!isStart) {
    const bin = Math.min(SEEK_BINS - 1, Math.floor((time / video.layout.index.duration) * SEEK_BINS));
    while (video.seeks.length <= bin) video.seeks.push(0);
    video.seeks[bin] = (video.seeks[bin] ?? 0) + 1;
  }
  video.plays++;
  video.lastPlayed = Math.round(now * 1000);
  store.save(video);
}

function landingOf({ layout }: StoredVideo, event: Extract<DemandEvent, { type: 'read' | 'seek' | 'announced' }>) {
  if ('time' in event) return { time: event.time, instant: event.type === 'seek' && event.instant };
  return landingOfRead(layout, event.offset, event.type === 'read' ? event.keptUntil : 0);
}

export interface DemandServices {
  readonly origin: { readonly traffic: Traffic };
  readonly lookalikes: Lookalikes;
  /** False with the videos in R2 already, where a second copy of what was watched gains nothing. */
  readonly tellsWatched: boolean;
}

/**
 * Applies what a viewer did with a video. The policy hears only of what was watched, and of a viewer's start once.
 * `slot` is the part of a title that a fetched segment stands for.
 */
export function applyDemand(services: DemandServices, batch: Batch, event: DemandEvent, slot?: Extent): void {
  const { lookalikes, tellsWatched } = services;
  const { traffic } = services.origin;
  const video = batch.store.get(event.key);
  if (!video || event.type === 'asked') return;
  const { size, times } = video.layout.index;
  if (event.type === 'fetched') {
    if (slot && tellsWatched) batch.runner.watched(video, slot, batch.now);
    if (event.leads) lookalikes.watched(batch, video, size / times.length);
    return;
  }
  if (event.type === 'watched') {
    const { extent } = event;
    // A cold reply may have been of another version than the one indexed.
    if (extent.end > size) return;
    if (tellsWatched) batch.runner.watched(video, extent, batch.now);
    lookalikes.watched(batch, video, extent.end - extent.start);
    return;
  }

  const landed = landingOf(video, event);
  if (!landed) return;
  const kind = kindOf(video, landed.time);
  if (event.opened)
    countFirstBytes(traffic, event.type === 'announced' ? event.isStart : kind === 'start', event.opened);
  if (event.type !== 'announced') countPlay(batch, video, landed, traffic);
  // After a purge the policy has forgotten the viewer whom a Worker still remembers.
  const isNews = !event.isRepeat || video.state === undefined;
  if (isNews && !isAsking(event)) lookalikes.play(batch, video, { kind, time: landed.time });
}
