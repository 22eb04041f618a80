import { DEFAULT_BITRATE } from '../trace/trace.ts';

/** For a while, extra viewers arrive, all for a video that had few. Times are seconds. */
export interface FlashCrowd {
  readonly at: number;
  readonly lasts: number;
  /** The arrival rate during the crowd over the usual one. */
  readonly factor: number;
}

/** All that decides a generated workload. Plain JSON; times are seconds and shares run from 0 to 1. */
export interface WorkloadParameters {
  readonly seed: number;
  readonly videos: number;
  readonly videoLength: number;
  /** The sigma of a log-normal spread of lengths about `videoLength`, their median. */
  readonly lengthSpread: number;
  /** Bits a second. */
  readonly bitrate: number;
  readonly sessions: number;
  /** Viewers a second. */
  readonly arrivals: number;
  readonly zipf: number;
  /** Replaces Zipf: the top `videos` share of the catalogue has the `plays` share of the viewers, evenly. */
  readonly skew?: { readonly plays: number; readonly videos: number } | undefined;
  /** Each time this passes, a video from the cold half becomes the most popular and those above it move down one. */
  readonly shiftEvery?: number | undefined;
  readonly flashCrowds: readonly FlashCrowd[];
  /** Mean seeks in a session. */
  readonly seeks: number;
  /** Bookmarked places in each video. With none, those jumps go anywhere. */
  readonly hotSpots: number;
  /** The share of viewers who watch to the end after their last seek. */
  readonly finish: number;
}

/** docs/workloads.md gives the source of each. */
export const DEFAULT_PARAMETERS: WorkloadParameters = {
  seed: 1,
  videos: 100,
  videoLength: 3600,
  lengthSpread: 0,
  bitrate: DEFAULT_BITRATE,
  sessions: 10_000,
  arrivals: 0.5,
  zipf: 0.733,
  flashCrowds: [],
  seeks: 8.98,
  hotSpots: 15,
  finish: 0.2,
};
