import type { Cells } from './cells.ts';

/** Counts are whole numbers of this part of a play, which keeps a video's row short. */
export const UNIT = 16;
const PROFILE_BINS = 16;
/** Demand halves in this many plays for each video that holds bytes, and never in fewer than the least. */
const HALF_LIFE_PER_VIDEO = 25;
const LEAST_HALF_LIFE = 300;
/** Where viewers land in a video changes more slowly than how many come, and takes more plays to learn. */
const HALF_LIVES_FOR_LANDINGS = 8;
const SEEKS_IN_MISS_SHARE = 500;
const SECONDS_IN_HIT_SHARE = 100_000;

/** What all videos have in common. */
export interface Habits {
  /** In half-lives of demand. It runs on plays, not on seconds, so that a quiet site forgets as slowly as it learns. */
  clock: number;
  /** The videos that hold bytes, and the sum of their sizes. */
  holders: number;
  holdersSize: number;
  starts: number;
  /** Seeks, by the part of the video that they landed in. */
  profile: number[];
  /** Of recent seeks, the share that landed outside the kept bytes. */
  missShare: number;
  /** Of the video lately delivered, the share that was kept. */
  hitShare: number;
  /** The origin bytes that fills may still cost; below zero, a debt. Absent until something has been delivered. */
  allowance?: number;
  /** At most this many bytes are kept only because there was room for them. */
  spare?: number;
}

/** One video's counts. An event weighs 2^(clock - epoch), so that old counts fade without being rewritten. */
export interface Demand {
  epoch: number;
  starts: number;
  seeks: number;
  /** Seeks that missed although the points on both sides were kept. */
  stranded: number;
  /** By cell, with no trailing zeros. Each seek weighs one `UNIT`, whatever the clock, as only their shares matter. */
  landings: number[];
  /** By cell, with no trailing zeros: how often its body was delivered. */
  reads: number[];
}

/** Before anything is known: four seeks to a start, anywhere. */
export function newHabits(): Habits {
  return {
    clock: 0,
    holders: 0,
    holdersSize: 0,
    starts: PROFILE_BINS / 4,
    profile: Array(PROFILE_BINS).fill(1),
    missShare: 0.1,
    hitShare: 0.22,
  };
}

export function newDemand({ clock }: Habits): Demand {
  return { epoch: Math.floor(clock), starts: 0, seeks: 0, stranded: 0, landings: [], reads: [] };
}

/** The bin of the profile for a time that lies `share` of the way through a video. */
export const binOf = (share: number) => Math.max(0, Math.min(PROFILE_BINS - 1, Math.floor(share * PROFILE_BINS)));

export function observe(habits: Habits, seek: { share: number; missed: boolean } | undefined): void {
  const step = 1 / Math.max(LEAST_HALF_LIFE, HALF_LIFE_PER_VIDEO * habits.holders);
  if (Math.floor(habits.clock + step) > habits.clock) {
    habits.starts = Math.max(1, habits.starts / 2);
    habits.profile = habits.profile.map((seeks) => Math.ceil(seeks / 2));
    if (habits.allowance) habits.allowance = Math.trunc(habits.allowance / 2);
  }
  habits.clock += step;
  if (seek) {
    (habits.profile[binOf(seek.share)] as number)++;
    habits.missShare += (Number(seek.missed) - habits.missShare) / SEEKS_IN_MISS_SHARE;
  } else {
    habits.starts++;
  }
}

export function observeDelivery(habits: Habits, seconds: number, keptShare: number): void {
  habits.hitShare += (keptShare - habits.hitShare) * Math.min(1, seconds / SECONDS_IN_HIT_SHARE);
}

function halve(counts: number[], times: number): void {
  for (const [cell, count] of counts.entries()) counts[cell] = Math.floor(count / 2 ** times);
  while (counts.at(-1) === 0) counts.pop();
}

/** Brings the counts into the present epoch, and gives the weight of one event now. */
export function weightNow(demand: Demand, { clock }: Habits): number {
  const halvings = Math.floor(clock) - demand.epoch;
  if (halvings > 0) {
    const fade = (count: number) => Math.floor(count / 2 ** halvings);
    const era = (epoch: number) => Math.floor(epoch / HALF_LIVES_FOR_LANDINGS);
    halve(demand.landings, era(demand.epoch + halvings) - era(demand.epoch));
    halve(demand.reads, halvings);
    demand.epoch += halvings;
    demand.starts = fade(demand.starts);
    demand.seeks = fade(demand.seeks);
    demand.stranded = fade(demand.stranded);
  }
  return UNIT * 2 ** (clock - demand.epoch);
}

export function addAt(counts: number[], cell: number, weight: number): void {
  while (counts.length <= cell) counts.push(0);
  counts[cell] = (counts[cell] as number) + Math.round(weight);
}

/** Carries the counts over to another cut of the same video. */
export function recut(demand: Demand, from: Cells, to: Cells): void {
  const carry = (counts: number[], factor: number) => {
    const carried = to.times.map((time) => Math.round(factor * (counts[from.catching(time)] ?? 0)));
    return carried.slice(0, carried.findLastIndex((count) => count > 0) + 1);
  };
  demand.landings = carry(demand.landings, from.times.length / to.times.length);
  demand.reads = carry(demand.reads, 1);
}
