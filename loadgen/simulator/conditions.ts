import type { SegmentSize } from '../../worker/layout/layout.ts';
import { BUFFER_SECONDS } from './seek-rules.ts';

/** The world that a simulation runs in, the same for every policy. Times are seconds and rates bits a second. */
export interface Conditions {
  readonly segmentSize: SegmentSize;
  /** One base segment if not given. */
  readonly maxDrift?: number | undefined;
  readonly keyframeInterval: number;
  /** A keyframe is large: the second after it takes the bytes of this much more time at the mean bitrate. */
  readonly keyframeBulk: number;
  /** Bytes of header for each second of video. */
  readonly openingRate: number;
  readonly originDelay: number;
  /** Of one reply, and of one video's fills. Also the line rate in EAST. */
  readonly originRate: number;
  /** From a viewer's request to the first byte of a hit. */
  readonly edgeDelay: number;
  readonly viewerRate: number;
  /** What reporting demand and publishing a manifest add to the time of a fill. */
  readonly fillLag: number;
  readonly buffer: number;
  readonly snap: boolean;
  /** Sends even a seek into the player's own buffer to the edge. */
  readonly everySeek: boolean;
  /** The share of the sessions that arrive before measuring begins. */
  readonly warmup: number;
}

export const DEFAULT_CONDITIONS: Conditions = {
  segmentSize: { seconds: 10 },
  keyframeInterval: 2,
  keyframeBulk: 0.2,
  // A two-hour MP4 with sound has a moov of about 4.6 MB.
  openingRate: 640,
  originDelay: 0.15,
  originRate: 20e6,
  edgeDelay: 0.02,
  viewerRate: 50e6,
  fillLag: 2,
  buffer: BUFFER_SECONDS,
  snap: true,
  everySeek: false,
  warmup: 1 / 3,
};
