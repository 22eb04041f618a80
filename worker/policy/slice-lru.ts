import { covers, type Extent, intersect, subtract, union } from '../common/extent.ts';
import { MiB } from '../common/units.ts';
import type { Policy, PolicyStore, Video } from './policy.ts';

const SLICE = MiB;
const BY_OLDEST_RUN = 0;

/** Slices from `first` up to `end` that were last read together. */
type Run = [first: number, end: number, readAt: number];
/** Oldest first. No slice is in two runs. */
type Runs = Run[];

const bytesOf = (first: number, end: number, size = Number.POSITIVE_INFINITY): Extent => ({
  start: first * SLICE,
  end: Math.min(size, end * SLICE),
});

/** Every 1 MiB slice that is read is kept, and the least recently read gives way, as in nginx's slice module. */
export function sliceLru(store: PolicyStore<Runs>): Policy<Runs> {
  function touch(video: Video<Runs>, first: number, end: number, now: number): void {
    const runs: Runs = [];
    for (const run of video.state ?? []) {
      const [from, to, readAt] = run;
      if (to <= first || from >= end) runs.push(run);
      else {
        if (from < first) runs.push([from, first, readAt]);
        if (to > end) runs.push([end, to, readAt]);
      }
    }
    runs.push([first, end, now]);
    file(video, runs, video.state?.[0]?.[2]);
  }

  function file(video: Video<Runs>, runs: Runs, oldRank: number | undefined): void {
    store.save(video, runs);
    if (runs[0]?.[2] !== oldRank) store.rank(video, BY_OLDEST_RUN, runs[0]?.[2]);
  }

  function read(video: Video<Runs>, extent: Extent, now: number): void {
    const first = Math.floor(extent.start / SLICE);
    const end = Math.ceil(extent.end / SLICE);
    const slices = bytesOf(first, end, video.layout.index.size);
    if (slices.end <= slices.start) return;
    if (!covers(video.kept, [slices])) store.keep(video, union(video.kept, [slices]));
    touch(video, first, end, now);
  }

  return {
    play() {},
    watched: read,
    takesPassing: () => true,
    warm: (video, now) => read(video, { start: 0, end: Math.min(video.layout.index.size, store.budget) }, now),
    adopt: (video, now) => touch(video, 0, Math.ceil((video.kept.at(-1)?.end ?? 0) / SLICE), now),
    evict(excess) {
      const video = store.lowest(BY_OLDEST_RUN)?.video;
      const [oldest, ...newer] = video?.state ?? [];
      if (!video || !oldest) return false;
      const [first, end, readAt] = oldest;
      let cut = end;
      let owed = excess;
      for (const held of intersect(video.kept, [bytesOf(first, end)])) {
        if (held.end - held.start >= owed) {
          cut = Math.ceil((held.start + owed) / SLICE);
          break;
        }
        owed -= held.end - held.start;
      }
      store.keep(video, subtract(video.kept, [bytesOf(first, cut)]));
      file(video, cut < end ? [[cut, end, readAt], ...newer] : newer, readAt);
      return true;
    },
  };
}
