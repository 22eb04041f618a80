import { covers, type Extents, intersect, merge, subtract, totalBytes, union } from '../../common/extent.ts';
import type { Policy, Shelf, Video } from '../policy.ts';
import type { PolicySettings } from '../settings.ts';
import { type Cells, cellsOf } from './cells.ts';
import { toAdd, toDrop, worstKept } from './choices.ts';
import {
  type Audience,
  addAt,
  type Demand,
  newAudience,
  newDemand,
  observe,
  observeDelivery,
  recut,
  UNIT,
  weightNow,
} from './demand.ts';
import { deservesDense, headLength, isAmple } from './spacing.ts';
import { appraise, gainOf, LEAST_WORTH, type Worth } from './worth.ts';

/** Ranks each video by log2(the worth of its worst kept part) + clock, which fading leaves as it is. */
const BY_WORST_PART = 0;

/** To displace a part, another must be worth this many times as much, and its own fill besides. */
const DISPLACE = 1.3;
const FILL_COST = 1;
/** The last of the budget is not free room, or what one eviction frees would be spent on the next to go. */
const ROOMY_BELOW = 0.98;
/** An eviction frees at least this share of the budget where it can do so from one video. */
const LEAST_EVICTION = 0.001;
/** A video is reviewed when its plays have grown by a quarter, or by this many. */
const MOST_PLAYS_UNREVIEWED = 32;
/** Warming may come before the origin has been measured. */
const WARM_HEAD_SECONDS = 2;
/**
 * Warmed heads start at this worth, or at this many times that of the poorest part of a full cache. That part may be
 * warmed too, so without a ceiling each video of a long list would outbid the last.
 */
const WARM_WORTH = { least: 256, overPoorest: 32, most: 65_536 };

interface State extends Demand {
  /** With `headSeconds`, how the video is cut into cells. */
  dense: boolean;
  headSeconds: number;
  /** The size with which it is counted among the holders, or 0. */
  counted: number;
  playsToReview: number;
  /** For a warmed video, the rank below which its heads do not fall. */
  warmedTo?: number;
}

/** Keeps the heads and bodies, of all videos, that are worth most for each byte. See docs/policies.md. */
export function adaptive(shelf: Shelf<State, Audience>, settings: PolicySettings): Policy<State> {
  const audienceNow = () => shelf.shared ?? newAudience();

  function stateOf(video: Video<State>, audience: Audience): State {
    if (video.state) return video.state;
    const state = { ...newDemand(audience), dense: false, headSeconds: 0, counted: 0, playsToReview: 0 };
    fitHeads(video, state);
    return state;
  }

  function fitHeads({ layout }: Video, state: State): void {
    const asked = (layout.segmentSeconds * (settings.PREFIX_PERCENT ?? 0)) / 100;
    const least = Math.max(asked, state.warmedTo === undefined ? 0 : WARM_HEAD_SECONDS);
    state.headSeconds = headLength(layout, shelf.origin, least, state.headSeconds);
  }

  function cut({ layout }: Video, { dense, headSeconds }: State): Cells {
    return cellsOf(layout, { dense, headSeconds, maxDrift: settings.MAX_DRIFT ?? layout.segmentSeconds });
  }

  function makeDense(video: Video, state: State): void {
    if (state.dense) return;
    const sparse = cut(video, state);
    state.dense = true;
    recut(state, sparse, cut(video, state));
  }

  function worthOf(video: Video, state: State, audience: Audience): Worth {
    const leastHead = Math.max(
      2 * LEAST_WORTH,
      state.warmedTo === undefined ? 0 : 2 ** (state.warmedTo - audience.clock),
    );
    const ample = isAmple(shelf.budget, video.layout, state.headSeconds, audience);
    const seekWorth = settings.SEEK_WORTH * gainOf(audience, ample);
    return appraise(video.layout, cut(video, state), state, audience, seekWorth, leastHead);
  }

  function poorestWorth({ clock }: Audience): number {
    const lowest = shelf.lowest(BY_WORST_PART);
    return lowest ? 2 ** (lowest.priority - clock) : 0;
  }

  function countAs(size: number, state: State, audience: Audience): void {
    if (size === state.counted) return;
    audience.holders += Math.sign(size) - Math.sign(state.counted);
    audience.holdersSize += size - state.counted;
    state.counted = size;
    shelf.saveShared(audience);
  }

  /** Gives the video its bytes and its rank. */
  function file(video: Video<State>, state: State, audience: Audience, kept: Extents, worth: Worth): void {
    if (kept !== video.kept) shelf.keep(video, kept);
    const holds = kept.length > 0;
    const rank = Math.log2(worstKept(kept, cut(video, state), worth)) + audience.clock;
    shelf.rank(video, BY_WORST_PART, holds ? rank : undefined);
    countAs(holds ? video.layout.index.size : 0, state, audience);
    shelf.save(video, state);
  }

  function countSeek(video: Video, state: State, time: number, missed: boolean, weight: number): void {
    const cells = cut(video, state);
    state.seeks += Math.round(weight);
    addAt(state.landings, cells.catching(time), UNIT);
    if (missed && cells.flanked(video.kept, time)) state.stranded += Math.round(weight);
  }

  /** The video ranked lowest, as it stands now. Plays do not write ranks, so one that has gained is ranked again. */
  function poorest(audience: Audience) {
    const lowest = shelf.lowest(BY_WORST_PART);
    const state = lowest?.video.state;
    if (!lowest || !state) return undefined;
    const { video, priority } = lowest;
    const worth = worthOf(video, state, audience);
    const worst = worstKept(video.kept, cut(video, state), worth);
    const gained = worst > 2 * LEAST_WORTH && Math.log2(worst) + audience.clock > priority + 0.1;
    if (gained) file(video, state, audience, video.kept, worth);
    return { video, state, worth, worst, gained };
  }

  function review(video: Video<State>, state: State, audience: Audience): void {
    fitHeads(video, state);
    if (deservesDense(video.layout, state, audience, shelf.budget)) makeDense(video, state);
    const worth = worthOf(video, state, audience);
    const room = shelf.budget * ROOMY_BELOW - shelf.used;
    const spread = settings.SEEK_WORTH > 0 && video.layout.index.format !== 'bytes';
    const worthFilling = () =>
      toAdd(video.kept, cut(video, state), worth, { bar: poorestWorth(audience) * DISPLACE + FILL_COST, room, spread });
    let added = worthFilling();
    // A stale rank sets the bar too low, and equals would then keep displacing each other.
    while (totalBytes(added) > shelf.budget - shelf.used && poorest(audience)?.gained) added = worthFilling();
    if (added.length > 0) file(video, state, audience, union(video.kept, added), worth);
    else shelf.save(video, state);
  }

  function evict(excess: number): boolean {
    const audience = audienceNow();
    const victim = poorest(audience);
    if (!victim || victim.gained) return victim !== undefined;
    const { video, state, worth, worst } = victim;
    const dropped = toDrop(
      video.kept,
      cut(video, state),
      worth,
      worst,
      Math.max(excess, shelf.budget * LEAST_EVICTION),
    );
    file(video, state, audience, dropped.length > 0 ? subtract(video.kept, dropped) : [], worth);
    return true;
  }

  return {
    play(video, { kind, time }) {
      const { layout, kept } = video;
      const audience = audienceNow();
      const missed = kind === 'seek' && !covers(kept, layout.needed(time));
      // A first play ages nothing, so a flood of videos that are played once cannot wear the others down.
      if (video.state) {
        observe(audience, kind === 'seek' ? { share: time / layout.index.duration, missed } : undefined);
        shelf.saveShared(audience);
      }
      const state = stateOf(video, audience);
      const weight = weightNow(state, audience);
      if (kind === 'seek') countSeek(video, state, time, missed, weight);
      else state.starts += Math.round(weight);
      if (state.playsToReview-- > 0) return shelf.save(video, state);
      state.playsToReview = Math.min(MOST_PLAYS_UNREVIEWED, Math.floor((state.starts + state.seeks) / weight / 4));
      review(video, state, audience);
    },
    watched(video, extent) {
      const audience = audienceNow();
      const state = stateOf(video, audience);
      const weight = weightNow(state, audience);
      const bytes = extent.end - extent.start;
      observeDelivery(audience, bytes / video.layout.byteRate, totalBytes(intersect(video.kept, [extent])) / bytes);
      shelf.saveShared(audience);
      cut(video, state).overlaps(extent, (cell, share) => addAt(state.reads, cell, weight * share));
      shelf.save(video, state);
    },
    warm(video, _now, strength = 0) {
      const state = stateOf(video, audienceNow());
      state.starts += Math.round(strength * weightNow(state, audienceNow()));
      state.warmedTo = Math.log2(WARM_WORTH.least) + audienceNow().clock;
      fitHeads(video, state);
      makeDense(video, state);
      const { times, heads } = cut(video, state);
      shelf.keep(video, union(video.kept, merge(times.flatMap((_, cell) => heads.of(cell)))));
      if (shelf.used > shelf.budget) {
        // Out of the ranking, the video is safe while the others make way for it.
        shelf.rank(video, BY_WORST_PART, undefined);
        while (shelf.used > shelf.budget && evict(shelf.used - shelf.budget));
        const abovePoorest = Math.min(WARM_WORTH.most, WARM_WORTH.overPoorest * poorestWorth(audienceNow()));
        state.warmedTo = Math.max(state.warmedTo, Math.log2(abovePoorest) + audienceNow().clock);
      }
      const audience = audienceNow();
      file(video, state, audience, video.kept, worthOf(video, state, audience));
    },
    adopt(video) {
      const audience = audienceNow();
      // The other policies' prefixes begin at base segments, where they serve as heads.
      const state = { ...stateOf(video, audience), dense: true };
      file(video, state, audience, video.kept, worthOf(video, state, audience));
    },
    resized(video) {
      const audience = audienceNow();
      const state = stateOf(video, audience);
      file(video, state, audience, video.kept, worthOf(video, state, audience));
    },
    forget(video) {
      if (video.state) countAs(0, video.state, audienceNow());
    },
    evict,
  };
}
