import { totalBytes } from '../common/extent.ts';
import { cutFront, type Front, frontOf, growFront } from './front.ts';
import type { Policy, PolicyStore, Video } from './policy.ts';
import type { PolicySettings } from './settings.ts';

const BY_LAST_PLAY = 0;
const PAPER_PERCENT = 15;

/** Uniform segmentation: each play adds one more segment's share, and the least recently played video gives way. */
function uniform(store: PolicyStore<Front>, percent: number, drops: 'last' | 'all'): Policy<Front> {
  function grow(video: Video<Front>, segments: number, now: number): void {
    const front = video.state ?? { grown: 0, reach: 0 };
    if (front.grown < video.layout.segmentCount) {
      store.keep(video, growFront(video, front, front.grown + segments, percent));
      store.save(video, front);
    }
    store.rank(video, BY_LAST_PLAY, now);
  }

  return {
    play: (video, { now }) => grow(video, 1, now),
    warm: (video, now) => grow(video, Number.POSITIVE_INFINITY, now),
    adopt(video, now) {
      store.save(video, frontOf(video, percent));
      store.rank(video, BY_LAST_PLAY, now);
    },
    evict(excess) {
      const video = store.lowest(BY_LAST_PLAY)?.video;
      if (!video?.state) return false;
      let { kept, state: front } = video;
      // A video that alone overflows the budget keeps what fits, or it would be fetched and dropped without end.
      const whole = drops === 'all' && video.keptBytes <= store.budget;
      if (whole || excess >= video.keptBytes) [kept, front] = [[], { grown: 0, reach: 0 }];
      while (front.reach > 0 && video.keptBytes - totalBytes(kept) < excess) {
        kept = cutFront(video.layout, kept, front, front.reach - 1, percent);
      }
      store.keep(video, kept);
      store.save(video, front);
      if (front.reach === 0) store.rank(video, BY_LAST_PLAY, undefined);
      return true;
    },
  };
}

/** UniSeg(FSJS): the victim loses its last prefix. */
export const unisegFsjs = (store: PolicyStore<Front>, settings: PolicySettings) =>
  uniform(store, settings.PREFIX_PERCENT ?? PAPER_PERCENT, 'last');

/** UniSeg(FSJS)-D: the victim loses everything. */
export const unisegFsjsD = (store: PolicyStore<Front>, settings: PolicySettings) =>
  uniform(store, settings.PREFIX_PERCENT ?? PAPER_PERCENT, 'all');

/** The baseline that the paper starts from: whole segments. */
export const uniseg = (store: PolicyStore<Front>) => uniform(store, 100, 'last');
