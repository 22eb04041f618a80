import { totalBytes } from '../common/extent.ts';
import { cutFront, type Front, frontOf, growFront } from './front.ts';
import type { Policy, Shelf, Video } from './policy.ts';
import type { PolicySettings } from './settings.ts';

const BY_LAST_PLAY = 0;
const PAPER_PERCENT = 15;

/** Uniform segmentation: each play adds one more segment's share, and the least recently played video gives way. */
function uniform(shelf: Shelf<Front>, percent: number, drops: 'last' | 'all'): Policy<Front> {
  function grow(video: Video<Front>, segments: number, now: number): void {
    const front = video.state ?? { grown: 0, reach: 0 };
    if (front.grown < video.layout.segmentCount) {
      shelf.keep(video, growFront(video, front, front.grown + segments, percent));
      shelf.save(video, front);
    }
    shelf.rank(video, BY_LAST_PLAY, now);
  }

  return {
    play: (video, { now }) => grow(video, 1, now),
    warm: (video, now) => grow(video, Number.POSITIVE_INFINITY, now),
    adopt(video, now) {
      shelf.save(video, frontOf(video, percent));
      shelf.rank(video, BY_LAST_PLAY, now);
    },
    evict(excess) {
      const video = shelf.lowest(BY_LAST_PLAY)?.video;
      if (!video?.state) return false;
      let { kept, state: front } = video;
      // A video that alone overflows the budget keeps what fits, or it would be fetched and dropped without end.
      const whole = drops === 'all' && video.keptBytes <= shelf.budget;
      if (whole || excess >= video.keptBytes) [kept, front] = [[], { grown: 0, reach: 0 }];
      while (front.reach > 0 && video.keptBytes - totalBytes(kept) < excess) {
        kept = cutFront(video.layout, kept, front, front.reach - 1, percent);
      }
      shelf.keep(video, kept);
      shelf.save(video, front);
      if (front.reach === 0) shelf.rank(video, BY_LAST_PLAY, undefined);
      return true;
    },
  };
}

/** UniSeg(FSJS): the victim loses its last prefix. */
export const unisegFsjs = (shelf: Shelf<Front>, settings: PolicySettings) =>
  uniform(shelf, settings.PREFIX_PERCENT ?? PAPER_PERCENT, 'last');

/** UniSeg(FSJS)-D: the victim loses everything. */
export const unisegFsjsD = (shelf: Shelf<Front>, settings: PolicySettings) =>
  uniform(shelf, settings.PREFIX_PERCENT ?? PAPER_PERCENT, 'all');

/** The baseline that the paper starts from: whole segments. */
export const uniseg = (shelf: Shelf<Front>) => uniform(shelf, 100, 'last');
