import { covers, type Extents, totalBytes, union } from '../common/extent.ts';
import type { Layout } from '../layout/layout.ts';
import type { Policy, PolicyStore, Video } from './policy.ts';

const BY_LAST_PLAY = 0;

/** Keeps one fixed part of each video that is played, all or nothing. The least recently played video gives way. */
export function lruOf(store: PolicyStore<true>, partOf: (layout: Layout) => Extents): Policy<true> {
  function touch(video: Video<true>, now: number): void {
    if (!video.state) store.save(video, true);
    store.rank(video, BY_LAST_PLAY, now);
  }

  function admit(video: Video<true>, now: number): void {
    const part = partOf(video.layout);
    if (!covers(video.kept, part)) {
      const kept = union(video.kept, part);
      // Admitting what cannot fit would empty the cache for nothing.
      if (totalBytes(kept) <= store.budget) store.keep(video, kept);
    }
    if (video.keptBytes > 0) touch(video, now);
  }

  return {
    play: (video, { now }) => admit(video, now),
    warm: admit,
    adopt: touch,
    evict() {
      const video = store.lowest(BY_LAST_PLAY)?.video;
      if (!video) return false;
      store.keep(video, []);
      store.rank(video, BY_LAST_PLAY, undefined);
      return true;
    },
  };
}
