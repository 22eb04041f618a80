import type { Calls } from '../common/calls.ts';
import type { Extent, Extents } from '../common/extent.ts';
import type { TitleState } from '../store/manifest.ts';
import type { Batch } from './batch.ts';
import type { DemandEvent, Offer } from './events.ts';
import type { Declined } from './inspection.ts';
import type { JobQueue } from './job-runner.ts';
import type { StoredVideo } from './sql-policy-store.ts';

export const TITLE_FILE: Declined = {
  declined: 'title-part',
  reason: 'It is part of an HLS or DASH title; name the master playlist or the MPD.',
};

export interface TitleProgress {
  readonly state: TitleState;
  readonly wantedBytes: number;
  readonly storedBytes: number;
}

/** All that the Ledger asks of HLS and DASH. A title is one video to the policy, and many files to the stores. */
export interface TitleSeam {
  readonly queues: readonly JobQueue[];
  /** Reads a title from the origin and takes it in, or says why not. `replay` runs in the same transaction. */
  admit(calls: Calls, key: string, source: string, replay: (batch: Batch) => void): Promise<Declined | undefined>;
  /** Whether a key is a title's own playlist. */
  has(key: string): boolean;
  /** Whether a file belongs to a title, kept or not, and so must not become a video of its own. */
  includes(key: string): boolean;
  /** Whether a file's first 8 bytes show it to be a segment of some title, known or not. */
  beginsAsSegment(firstBytes: Uint8Array): boolean;
  /** Turns what the policy keeps of a title into wants on its files. False if the video is not a title. */
  want(video: StoredVideo): boolean;
  /** Learns from the segments that viewers fetched which renditions to keep. Gives the slot that each fetch shows watched. */
  learn(batch: Batch, key: string, events: readonly DemandEvent[]): [DemandEvent, Extent][];
  /** Before a warm: any rendition that viewers have not ruled out is worth keeping. */
  prepareWarm(batch: Batch, key: string): void;
  /** Has the files that the origin refused, or failed to give, asked for again at once. */
  retry(key: string): void;
  /** Drops a title if parts that were left out of it can now be read. Unless `isUrgent`, it looks once a minute at most. */
  dropIfMended(calls: Calls, key: string, isUrgent: boolean): Promise<void>;
  /** The paths of the first few parts that cannot be cached. */
  leftOut(key: string): string[];
  /** Whether a title's points have yet to be filled or published. */
  isBusy(key: string): boolean;
  /** Whether more of its points will be ready soon. */
  isFilling(key: string): boolean;
  /** Whether the origin is just now being asked about more of its files. */
  isDescribing(key: string): boolean;
  /** The bytes of each file that lie behind some of a title's, in time order. Undefined if the video is not a title. */
  filesOf(key: string, extents: Extents): Map<string, Extents> | undefined;
  packsChanged(key: string): void;
  /** Tells the policy of a segment that a Worker has handed over. */
  offered(batch: Batch, key: string, offer: Offer): void;
  /** The cause, once every file that a title has yet to learn about has failed this often, or none could be kept. */
  fault(key: string, failures: number): string | undefined;
  /** Undefined if the video is not a title. */
  progress(key: string): TitleProgress | undefined;
  /**
   * Lets go of a title's files. If its bytes are `stale` they go even where other titles share them, and so does any
   * title that was read from one of them. Gives the versions that are now gone.
   */
  drop(batch: Batch, key: string, stale: boolean): string[];
}
