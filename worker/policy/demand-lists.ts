import { type Extents, totalBytes, union } from '../common/extent.ts';
import type { Layout } from '../layout/layout.ts';
import type { Policy, PolicyStore, Video } from './policy.ts';
import { MOST_LISTS, type PolicySettings } from './settings.ts';

/** Queue 0 ranks videos by the period in which each was last recounted. The lists are queues 1 to N, by strength. */
const BY_RECOUNT = 0;
const RECOUNTS_PER_TICK = 100;

interface State {
  /** The strength R: the counter as last recorded. */
  strength: number;
  /** Plays in `period`, and in the period before it while those wait for their recount. */
  counter: number;
  lastCounter: number;
  period: number;
  /** The list that the video stands in; 0 while it holds no bytes. */
  list: number;
  /** Whether it stands in the recount queue. */
  queued: boolean;
}

interface Books {
  period: number;
  /** When the period ends; null until its first play, so that an idle cache is left as it is. */
  endsAt: number | null;
  /** The sum of F over all videos, by the counters and by the recorded strengths. */
  counted: number;
  recorded: number;
}

/** V/L: the playback speed in bytes a second, over the length in seconds. */
const speedOverLength = (layout: Layout) => layout.byteRate / Math.max(1, layout.index.duration);

/** The video's first `bytes` in order of play: the opening, then as many whole base segments as fit, and at least one. */
function prefixOf(layout: Layout, bytes: number): Extents {
  const { size } = layout.index;
  if (bytes <= 0) return [];
  if (bytes >= size) return [{ start: 0, end: size }];
  let end = Math.min(layout.segmentCount, Math.ceil(bytes / layout.segmentBytes));
  while (end > 1 && totalBytes(layout.segments(0, end)) > bytes) end--;
  return layout.segments(0, end);
}

/** The list paper: each video keeps a prefix of size F' = (p*V/L)*(q*R), set anew each period from a count of plays. */
export function demandLists(store: PolicyStore<State, Books>, settings: PolicySettings): Policy<State> {
  const { LIST_COUNT, LIST_PERIOD, LIST_P, LIST_Q } = settings;
  const openBooks = (): Books => store.shared ?? { period: 0, endsAt: null, counted: 0, recorded: 0 };

  /** Each list takes strengths up to twice those of the one below; the top list takes all the rest. */
  const listFor = (strength: number) => Math.min(LIST_COUNT, 1 + Math.floor(Math.log2(Math.max(1, strength))));

  function prefixBytes(layout: Layout, strength: number, total: number): number {
    const weight = speedOverLength(layout) * strength;
    if (LIST_P !== undefined || LIST_Q !== undefined)
      return Math.min(store.budget, (LIST_P ?? 1) * (LIST_Q ?? 1) * weight);
    return weight > 0 ? (store.budget * weight) / Math.max(weight, total) : 0;
  }

  /** The video's state, with its counter brought into the present period. */
  function stateOf(video: Video<State>, { period }: Books): State {
    const state = video.state ?? { strength: 0, counter: 0, lastCounter: 0, period, list: 0, queued: false };
    if (state.period === period) return state;
    return { ...state, counter: 0, lastCounter: state.period === period - 1 ? state.counter : 0, period };
  }

  /** Gives the video its bytes, and moves it to the list for its strength or out of the lists. */
  function place(video: Video<State>, state: State, strength: number, kept: Extents): void {
    const list = kept.length > 0 ? listFor(strength) : 0;
    if (state.list > 0 && state.list !== list) store.rank(video, state.list, undefined);
    if (list > 0) store.rank(video, list, strength);
    if (kept !== video.kept) store.keep(video, kept);
    store.save(video, { ...state, strength, list });
  }

  function queue(video: Video<State>, state: State, period: number | undefined): void {
    store.rank(video, BY_RECOUNT, period);
    state.queued = period !== undefined;
  }

  function count(video: Video<State>, plays: number, now: number): [State, Books] {
    const books = openBooks();
    const state = stateOf(video, books);
    state.counter += plays;
    books.counted += plays * speedOverLength(video.layout);
    books.endsAt ??= now + LIST_PERIOD;
    store.saveShared(books);
    if (!state.queued) queue(video, state, books.period);
    return [state, books];
  }

  function recount(video: Video<State>, books: Books): void {
    const state = stateOf(video, books);
    const strength = state.lastCounter;
    queue(video, state, strength > 0 || state.counter > 0 ? books.period : undefined);
    const prefix = strength > 0 ? prefixOf(video.layout, prefixBytes(video.layout, strength, books.recorded)) : [];
    place(video, state, strength, prefix);
  }

  /** The video with the smallest counter in the lowest list. */
  function weakest(): Video<State> | undefined {
    // LIST_COUNT may have been greater when these videos were placed.
    for (let list = 1; list <= MOST_LISTS; list++) {
      const video = store.lowest(list)?.video;
      if (video) return video;
    }
    return undefined;
  }

  return {
    play(video, { now }) {
      const [state] = count(video, 1, now);
      if (state.list > 0) store.save(video, state);
      // A newcomer has no recorded strength yet, so it gets the least that makes a start instant.
      else place(video, state, Math.max(1, state.strength), video.layout.segments(0));
    },
    warm(video, now, strength) {
      const [state, { counted, recorded }] = count(video, strength ?? 1, now);
      const { layout } = video;
      const bytes = strength ? prefixBytes(layout, state.counter, Math.max(counted, recorded)) : store.budget;
      place(video, state, Math.max(state.strength, state.counter), union(video.kept, prefixOf(layout, bytes)));
    },
    adopt(video) {
      const books = openBooks();
      const state = stateOf(video, books);
      queue(video, state, books.period);
      place(video, state, 1, video.kept);
    },
    forget(video) {
      const books = openBooks();
      const { counter } = stateOf(video, books);
      if (counter === 0) return;
      store.saveShared({ ...books, counted: Math.max(0, books.counted - counter * speedOverLength(video.layout)) });
    },
    tick(now) {
      let books = openBooks();
      const due = () => {
        const oldest = store.lowest(BY_RECOUNT);
        return oldest && oldest.priority < books.period ? oldest.video : undefined;
      };
      if (books.endsAt !== null && now >= books.endsAt && !due()) {
        books = { period: books.period + 1, endsAt: null, counted: 0, recorded: books.counted };
        store.saveShared(books);
      }
      for (let done = 0, video = due(); video; video = due()) {
        if (done++ === RECOUNTS_PER_TICK) return now;
        recount(video, books);
      }
      return books.endsAt ?? undefined;
    },
    evict() {
      const video = weakest();
      if (!video?.state) return false;
      place(video, video.state, video.state.strength, []);
      return true;
    },
  };
}
