import type { Extent } from '../common/extent.ts';
import { cutFront, type Front, frontOf, growFront } from './front.ts';
import type { Policy, PolicyStore, Video } from './policy.ts';

const BY_LAST_UNIT = 0;
const WHOLE = 100;
/** In a fuller cache, few of the units that pass are dealt. */
const ROOMY_BELOW = 0.98;

interface State extends Front {
  /** How often each base segment has been delivered: the bytes that keeping it saves, per byte kept. */
  reads: number[];
}

/**
 * Optimal proxy cache allocation. The budget is dealt out in units of one base segment, each to the video whose prefix
 * gains most by it. Instead of dealing anew, a better next unit displaces the worst last unit of any prefix.
 */
export function opca(store: PolicyStore<State>): Policy<State> {
  const stateOf = (video: Video<State>): State => video.state ?? { grown: 0, reach: 0, reads: [] };

  function file(video: Video<State>, state: State): void {
    store.save(video, state);
    store.rank(video, BY_LAST_UNIT, state.reach > 0 ? (state.reads[state.reach - 1] ?? 0) : undefined);
  }

  function count({ reads }: State, first: number, end: number, update: (reads: number) => number): void {
    while (reads.length < end) reads.push(0);
    for (let unit = first; unit < end; unit++) reads[unit] = update(reads[unit] as number);
  }

  function deal(video: Video<State>, state: State): void {
    const worst = store.lowest(BY_LAST_UNIT)?.priority ?? 0;
    const roomUntil = state.grown + Math.floor((store.budget - store.used) / video.layout.segmentBytes);
    let end = state.grown;
    while ((state.reads[end] ?? 0) > (end < roomUntil ? 0 : worst)) end++;
    if (end > state.grown) store.keep(video, growFront(video, state, end, WHOLE));
    file(video, state);
  }

  /** The first unit that begins at or after `offset`, so that a read reported in parts counts each unit once. */
  function unitFrom({ layout }: Video, offset: number): number {
    const starts = layout.index.lanes[0]?.start ?? [];
    const unit = layout.segmentAt(layout.timeAt(offset));
    return (starts[layout.firstKeyframes[unit] as number] as number) >= offset ? unit : unit + 1;
  }

  function presume(video: Video<State>, end: number, reads: number): void {
    const state = stateOf(video);
    count(state, 0, end, (known) => Math.max(known, reads));
    deal(video, state);
  }

  return {
    play: (video) => presume(video, 1, 1),
    watched(video, { start, end }: Extent) {
      const state = stateOf(video);
      count(state, unitFrom(video, start), unitFrom(video, end), (reads) => reads + 1);
      deal(video, state);
    },
    takesPassing: () => store.used < store.budget * ROOMY_BELOW,
    warm: (video, _now, strength) =>
      presume(video, video.layout.segmentCount, strength ?? (store.lowest(BY_LAST_UNIT)?.priority ?? 0) + 1),
    adopt: (video) => file(video, { ...frontOf(video, WHOLE), reads: [] }),
    evict() {
      const video = store.lowest(BY_LAST_UNIT)?.video;
      if (!video?.state) return false;
      const { state } = video;
      store.keep(video, cutFront(video.layout, video.kept, state, state.reach - 1, WHOLE));
      file(video, state);
      return true;
    },
  };
}
