import { cutFront, type Front, frontOf, growFront } from './front.ts';
import type { Policy, PolicyStore, Video } from './policy.ts';
import type { PolicySettings } from './settings.ts';

const PAPER_PERCENT = 35;

/** Group i holds 2^(i-1) base segments, so the first i groups end here. */
const groupEnd = (group: number) => 2 ** group - 1;
const groupsIn = (segments: number) => 32 - Math.clz32(segments);

/** The most groups that any video has had, which spares a search of empty queues. */
type MostGroups = number;

/**
 * Exponential segmentation: each play adds the next group, and the group of least utility 1/((Tc-Ti)*i) gives way.
 * Utilities change order as time passes, but not among equal i, so queue i ranks by Ti the videos whose last group is i.
 */
function exponential(store: PolicyStore<Front, MostGroups>, percent: number, drops: 'last' | 'all'): Policy<Front> {
  function file(video: Video<Front>, front: Front, oldQueue: number, playedAt: number): void {
    const queue = groupsIn(front.reach);
    if (oldQueue > 0 && oldQueue !== queue) store.rank(video, oldQueue, undefined);
    if (queue > 0) store.rank(video, queue, playedAt);
    if (queue > (store.shared ?? 0)) store.saveShared(queue);
  }

  function grow(video: Video<Front>, groups: number, now: number): void {
    const front = video.state ?? { grown: 0, reach: 0 };
    const oldQueue = groupsIn(front.reach);
    if (front.grown < video.layout.segmentCount) {
      const wholeGroups = groupsIn(front.grown + 1) - 1;
      store.keep(video, growFront(video, front, groupEnd(wholeGroups + groups), percent));
      store.save(video, front);
    }
    file(video, front, oldQueue, now);
  }

  function leastUseful(now: number) {
    let worst: { video: Video<Front>; group: number; playedAt: number; staleness: number } | undefined;
    for (let group = store.shared ?? 0; group > 0; group--) {
      const oldest = store.lowest(group);
      if (!oldest) continue;
      const staleness = (now - oldest.priority) * group;
      if (!worst || staleness > worst.staleness) {
        worst = { video: oldest.video, group, playedAt: oldest.priority, staleness };
      }
    }
    return worst;
  }

  return {
    play: (video, { now }) => grow(video, 1, now),
    warm: (video, now) => grow(video, Number.POSITIVE_INFINITY, now),
    adopt(video, now) {
      const front = frontOf(video, percent);
      store.save(video, front);
      file(video, front, 0, now);
    },
    evict(_excess, now) {
      const worst = leastUseful(now);
      if (!worst?.video.state) return false;
      const { video, group, playedAt } = worst;
      const front = worst.video.state;
      // A video that alone overflows the budget keeps what fits, or it would be fetched and dropped without end.
      const whole = drops === 'all' && video.keptBytes <= store.budget;
      store.keep(video, cutFront(video.layout, video.kept, front, whole ? 0 : groupEnd(group - 1), percent));
      store.save(video, front);
      file(video, front, group, playedAt);
      return true;
    },
  };
}

/** ExpSeg(FSJS): the victim loses its last group. */
export const expsegFsjs = (store: PolicyStore<Front, MostGroups>, settings: PolicySettings) =>
  exponential(store, settings.PREFIX_PERCENT ?? PAPER_PERCENT, 'last');

/** ExpSeg(FSJS)-D: the victim loses everything. */
export const expsegFsjsD = (store: PolicyStore<Front, MostGroups>, settings: PolicySettings) =>
  exponential(store, settings.PREFIX_PERCENT ?? PAPER_PERCENT, 'all');

/** The baseline that the paper starts from: whole segments. */
export const expseg = (store: PolicyStore<Front, MostGroups>) => exponential(store, 100, 'last');
