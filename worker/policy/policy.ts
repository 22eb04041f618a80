import type { Extent, Extents } from '../common/extent.ts';
import type { Layout } from '../layout/layout.ts';

/** A video as a policy sees it. The object is valid until the call that obtained it returns. */
export interface Video<State = unknown> {
  readonly id: string;
  /** May cost a read of the stored index: leave it alone where `kept` and `state` are enough. */
  readonly layout: Layout;
  /** What the policy has chosen to keep. The host fills and deletes to match, a little later. */
  readonly kept: Extents;
  readonly keptBytes: number;
  /** What the policy last saved; undefined for a video that it has not met. */
  readonly state: State | undefined;
}

/** What the origin has measured lately. */
export interface OriginSpeed {
  /** From a request to its first byte. */
  readonly delaySeconds: number;
  readonly bytesPerSecond: number;
}

/**
 * All the memory that a policy has: SQLite in the Ledger, maps and heaps in the simulator. No call costs more than a
 * logarithm of the catalogue. `State` and `Shared` must survive JSON, and may be changed in place before saving.
 */
export interface PolicyStore<State = unknown, Shared = unknown> {
  readonly budget: number;
  /** The sum of every video's `keptBytes`. */
  readonly used: number;
  readonly origin: OriginSpeed;
  /** The policy's one record that belongs to no video. Keep it small. */
  readonly shared: Shared | undefined;
  saveShared(shared: Shared): void;
  get(id: string): Video<State> | undefined;
  keep(video: Video<State>, extents: Extents): void;
  save(video: Video<State>, state: State): void;
  /** Places a video in a numbered priority queue, or with `undefined` takes it out. It may stand in several. */
  rank(video: Video<State>, queue: number, priority: number | undefined): void;
  /** The video with the lowest priority in a queue; of equals, the one with the lowest id. */
  lowest(queue: number): { readonly video: Video<State>; readonly priority: number } | undefined;
}

/** A start or a seek. All clock times in a policy are seconds, on any clock that does not go back. */
export interface Play {
  readonly kind: 'start' | 'seek';
  /** Where in the video the viewer landed. */
  readonly time: number;
  readonly now: number;
}

/** What the Ledger and the simulator call. After every call `store.used` is within `store.budget`. */
export interface PolicyRunner {
  play(video: Video, play: Play): void;
  /**
   * Bytes were delivered to a viewer, from whichever source. Each delivery is told once.
   * @param atHand The host holds these very bytes, so that keeping them costs no read of the origin.
   */
  watched(video: Video, extent: Extent, now: number, atHand?: boolean): void;
  /** Whether bytes that pass from the origin to a viewer are worth handing over now. */
  takesPassing(): boolean;
  /** The operator wants every prefix kept, budget allowing. `strength` is the demand to presume, in plays. */
  warm(video: Video, now: number, strength?: number): void;
  /** Takes over a video with no state, as it is kept: after a change of policy, or of the video's layout. */
  adopt(video: Video, now: number): void;
  /**
   * The video's bytes have moved, while its base segments and kept times have not: a title now has other renditions.
   * False if the policy's state cannot follow; the host must then have the video forgotten and adopted.
   */
  resized(video: Video, now: number): boolean;
  /** The video is about to leave the store; the host then drops its bytes, state and ranks. */
  forget(video: Video): void;
  /** Does a bounded share of any periodic work, and evicts if the budget has shrunk. Returns when to call again. */
  tick(now: number): number | undefined;
}

/**
 * What to keep and what to drop. A policy may keep more than the budget: the runner then calls `evict` until it fits,
 * and the host sees only the outcome. A video that holds bytes has always been adopted, so it has a state.
 */
export interface Policy<State = unknown> {
  play(video: Video<State>, play: Play): void;
  watched?(video: Video<State>, extent: Extent, now: number, atHand: boolean): void;
  /** Left out by a policy that chooses its bytes before any viewer has brought them. */
  takesPassing?(): boolean;
  warm(video: Video<State>, now: number, strength: number | undefined): void;
  /** Saves a state and ranks the video, and changes nothing that is kept. */
  adopt(video: Video<State>, now: number): void;
  /** Ranks the video anew. For policies whose state holds times and no offsets. */
  resized?(video: Video<State>): void;
  forget?(video: Video<State>): void;
  tick?(now: number): number | undefined;
  /** Takes one step towards freeing `excess` bytes. False when no ranked video is left to take from. */
  evict(excess: number, now: number): boolean;
}
