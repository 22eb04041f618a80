import {
  covers,
  type Extent,
  type Extents,
  intersect,
  merge,
  subtract,
  totalBytes,
  union,
} from '../../common/extent.ts';
import type { Policy, PolicyStore, Video } from '../policy.ts';
import type { PolicySettings } from '../settings.ts';
import { book, mayGamble } from './allowance.ts';
import { type Cells, cellsOf } from './cells.ts';
import { firstBytes, toAdd, toDrop, worstKept } from './choices.ts';
import {
  addAt,
  type Demand,
  type Habits,
  newDemand,
  newHabits,
  observe,
  observeDelivery,
  recut,
  UNIT,
  weightNow,
} from './demand.ts';
import { deservesDense, isAmple, prefixLength } from './spacing.ts';
import { appraise, gainOf, LEAST_WORTH, type Worth } from './worth.ts';

/** Ranks each video by log2(the worth of its worst kept part) + clock, which fading leaves as it is. */
const BY_WORST_PART = 0;

/**
 * To displace a part, another must be worth this many times as much, and its own fill besides. Every change
 * rewrites packs, which each location must then fetch again.
 */
const DISPLACE = 2.5;
const FILL_COST = 1;
/** The last of the budget is not free room, or what one eviction frees would be spent on the next to go. */
const ROOMY_BELOW = 0.98;
/** An eviction frees at least this share of the budget where it can do so from one video. */
const LEAST_EVICTION = 0.01;
/** A video is reviewed when its plays have grown by a quarter, or by this many. */
const MOST_PLAYS_UNREVIEWED = 32;
/** Faded starts above this are more than one viewer's. */
const ONE_START = 1.1;
/** Warming may come before the origin has been measured. */
const WARM_PREFIX_SECONDS = 2;
/**
 * Warmed prefixes start at this worth, or at this many times that of the poorest part of a full cache. That part may be
 * warmed too, so without a ceiling each video of a long list would outbid the last.
 */
const WARM_WORTH = { least: 256, overPoorest: 32, most: 65_536 };

interface State extends Demand {
  /** With the next, how the video is cut into cells. */
  dense: boolean;
  /** The length of each prefix. Ledgers have stored it under this name. */
  headSeconds: number;
  /** The size with which it is counted among the holders, or 0. */
  counted: number;
  playsToReview: number;
  /** For a warmed video, the rank below which its prefixes do not fall. */
  warmedTo?: number;
  /** Bytes filled since its last delivery. They are booked with the next, so an origin that reports none owes nothing. */
  unbooked?: number;
}

/** Keeps the prefixes and bodies, of all videos, that are worth most for each byte. See docs/policies.md. */
export function adaptive(store: PolicyStore<State, Habits>, settings: PolicySettings): Policy<State> {
  const habitsNow = () => store.shared ?? newHabits();
  const freeRoom = () => Math.floor(store.budget * ROOMY_BELOW) - store.used;

  function stateOf(video: Video<State>, habits: Habits): State {
    if (video.state) return video.state;
    const state = { ...newDemand(habits), dense: false, headSeconds: 0, counted: 0, playsToReview: 0 };
    fitPrefixes(video, state);
    return state;
  }

  function fitPrefixes({ layout }: Video, state: State): void {
    const asked = (layout.segmentSeconds * (settings.PREFIX_PERCENT ?? 0)) / 100;
    const least = Math.max(asked, state.warmedTo === undefined ? 0 : WARM_PREFIX_SECONDS);
    state.headSeconds = prefixLength(layout, store.origin, least, state.headSeconds);
  }

  function cut({ layout }: Video, { dense, headSeconds: prefixSeconds }: State): Cells {
    return cellsOf(layout, { dense, prefixSeconds, maxDrift: settings.MAX_DRIFT ?? layout.segmentSeconds });
  }

  function makeDense(video: Video, state: State): void {
    if (state.dense) return;
    const sparse = cut(video, state);
    state.dense = true;
    recut(state, sparse, cut(video, state));
  }

  function worthOf(video: Video, state: State, habits: Habits): Worth {
    const leastPrefix = Math.max(
      2 * LEAST_WORTH,
      state.warmedTo === undefined ? 0 : 2 ** (state.warmedTo - habits.clock),
    );
    const ample = isAmple(store.budget, video.layout, state.headSeconds, habits);
    const seekWorth = settings.SEEK_WORTH * gainOf(habits, ample);
    return appraise(video.layout, cut(video, state), state, habits, seekWorth, leastPrefix);
  }

  function poorestWorth({ clock }: Habits): number {
    const lowest = store.lowest(BY_WORST_PART);
    return lowest ? 2 ** (lowest.priority - clock) : 0;
  }

  function countAs(size: number, state: State, habits: Habits): void {
    if (size === state.counted) return;
    habits.holders += Math.sign(size) - Math.sign(state.counted);
    habits.holdersSize += size - state.counted;
    state.counted = size;
    store.saveShared(habits);
  }

  /** Gives the video its bytes and its rank. */
  function file(video: Video<State>, state: State, habits: Habits, kept: Extents, worth: Worth): void {
    if (kept !== video.kept) store.keep(video, kept);
    const holds = kept.length > 0;
    const rank = Math.log2(worstKept(kept, cut(video, state), worth)) + habits.clock;
    store.rank(video, BY_WORST_PART, holds ? rank : undefined);
    countAs(holds ? video.layout.index.size : 0, state, habits);
    store.save(video, state);
  }

  function countSeek(video: Video, state: State, time: number, missed: boolean, weight: number): void {
    const cells = cut(video, state);
    state.seeks += Math.round(weight);
    addAt(state.landings, cells.catching(time), UNIT);
    if (missed && cells.flanked(video.kept, time)) state.stranded += Math.round(weight);
  }

  /** The video ranked lowest, as it stands now. Plays do not write ranks, so one that has gained is ranked again. */
  function poorest(habits: Habits) {
    const lowest = store.lowest(BY_WORST_PART);
    const state = lowest?.video.state;
    if (!lowest || !state) return undefined;
    const { video, priority } = lowest;
    const worth = worthOf(video, state, habits);
    const worst = worstKept(video.kept, cut(video, state), worth);
    const gained = worst > 2 * LEAST_WORTH && Math.log2(worst) + habits.clock > priority + 0.1;
    if (gained) file(video, state, habits, video.kept, worth);
    return { video, state, worth, worst, gained };
  }

  function review(video: Video<State>, state: State, habits: Habits): void {
    const startedAgain = state.starts > ONE_START * weightNow(state, habits);
    if (!startedAgain && !mayGamble(habits)) {
      state.playsToReview = 0;
      store.save(video, state);
      return;
    }
    fitPrefixes(video, state);
    if (deservesDense(video.layout, state, habits, store.budget)) makeDense(video, state);
    const worth = worthOf(video, state, habits);
    const room = freeRoom() + (habits.spare ?? 0);
    const spread = settings.SEEK_WORTH > 0 && video.layout.index.format !== 'bytes';
    const worthFilling = () =>
      toAdd(video.kept, cut(video, state), worth, { bar: poorestWorth(habits) * DISPLACE + FILL_COST, room, spread });
    let added = worthFilling();
    // A stale rank sets the bar too low, and equals would then keep displacing each other.
    while (totalBytes(added) > store.budget - store.used && poorest(habits)?.gained) added = worthFilling();
    if (added.length === 0) {
      store.save(video, state);
      return;
    }
    const kept = union(video.kept, added);
    state.unbooked = (state.unbooked ?? 0) + totalBytes(kept) - video.keptBytes;
    file(video, state, habits, kept, worth);
  }

  /** Keeps bytes that cost nothing to fill, as far as there is free room. They are the first to give way. */
  function keepPassing(video: Video<State>, state: State, habits: Habits, extent: Extent): void {
    const added = firstBytes(subtract([extent], video.kept), freeRoom());
    if (added.length === 0) return;
    store.keep(video, union(video.kept, added));
    store.rank(video, BY_WORST_PART, Math.log2(LEAST_WORTH) + Math.floor(habits.clock));
    countAs(video.layout.index.size, state, habits);
    habits.spare = (habits.spare ?? 0) + totalBytes(added);
  }

  function evict(excess: number): boolean {
    const habits = habitsNow();
    const victim = poorest(habits);
    if (!victim || victim.gained) return victim !== undefined;
    const { video, state, worth, worst } = victim;
    const dropped = toDrop(
      video.kept,
      cut(video, state),
      worth,
      worst,
      Math.max(excess, store.budget * LEAST_EVICTION),
    );
    const before = video.keptBytes;
    file(video, state, habits, dropped.length > 0 ? subtract(video.kept, dropped) : [], worth);
    if (habits.spare) {
      habits.spare = worst > 2 * LEAST_WORTH ? 0 : Math.max(0, habits.spare - (before - video.keptBytes));
      store.saveShared(habits);
    }
    return true;
  }

  return {
    play(video, { kind, time }) {
      const { layout, kept } = video;
      const habits = habitsNow();
      const missed = kind === 'seek' && !covers(kept, layout.needed(time));
      // A first play ages nothing, so a flood of videos that are played once cannot wear the others down.
      if (video.state) {
        observe(habits, kind === 'seek' ? { share: time / layout.index.duration, missed } : undefined);
        store.saveShared(habits);
      }
      const state = stateOf(video, habits);
      const weight = weightNow(state, habits);
      if (kind === 'seek') countSeek(video, state, time, missed, weight);
      else state.starts += Math.round(weight);
      if (state.playsToReview-- > 0) return store.save(video, state);
      state.playsToReview = Math.min(MOST_PLAYS_UNREVIEWED, Math.floor((state.starts + state.seeks) / weight / 4));
      review(video, state, habits);
    },
    watched(video, extent, _now, atHand) {
      const habits = habitsNow();
      const state = stateOf(video, habits);
      const weight = weightNow(state, habits);
      const delivered = extent.end - extent.start;
      // Bytes at hand came from the origin, even if they have been asked for since.
      const hit = atHand ? 0 : totalBytes(intersect(video.kept, [extent]));
      observeDelivery(habits, delivered / video.layout.byteRate, hit / delivered);
      book(habits, { delivered, hit, filled: state.unbooked ?? 0 }, store.budget);
      state.unbooked = 0;
      if (atHand) keepPassing(video, state, habits, extent);
      store.saveShared(habits);
      cut(video, state).overlaps(extent, (cell, share) => addAt(state.reads, cell, weight * share));
      store.save(video, state);
    },
    takesPassing: () => freeRoom() > 0,
    warm(video, _now, strength = 0) {
      const state = stateOf(video, habitsNow());
      state.starts += Math.round(strength * weightNow(state, habitsNow()));
      state.warmedTo = Math.log2(WARM_WORTH.least) + habitsNow().clock;
      fitPrefixes(video, state);
      makeDense(video, state);
      const { times, prefixes } = cut(video, state);
      store.keep(video, union(video.kept, merge(times.flatMap((_, cell) => prefixes.of(cell)))));
      if (store.used > store.budget) {
        // Out of the ranking, the video is safe while the others make way for it.
        store.rank(video, BY_WORST_PART, undefined);
        while (store.used > store.budget && evict(store.used - store.budget));
        const abovePoorest = Math.min(WARM_WORTH.most, WARM_WORTH.overPoorest * poorestWorth(habitsNow()));
        state.warmedTo = Math.max(state.warmedTo, Math.log2(abovePoorest) + habitsNow().clock);
      }
      const habits = habitsNow();
      file(video, state, habits, video.kept, worthOf(video, state, habits));
    },
    adopt(video) {
      const habits = habitsNow();
      // The other policies' prefixes begin at base segments, where they serve as prefixes.
      const state = { ...stateOf(video, habits), dense: true };
      file(video, state, habits, video.kept, worthOf(video, state, habits));
    },
    resized(video) {
      const habits = habitsNow();
      const state = stateOf(video, habits);
      file(video, state, habits, video.kept, worthOf(video, state, habits));
    },
    forget(video) {
      if (video.state) countAs(0, video.state, habitsNow());
    },
    evict,
  };
}
