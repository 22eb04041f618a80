import type { Extent } from './extent.ts';

/** The JSON of `/_/admin/cluster`, which is also `cluster` in `/_/admin/stats`. */
export interface ClusterStats {
  /** Of each replica. */
  readonly channels: number;
  readonly budgetBytes: number;
  readonly regions: readonly RegionStats[];
}

export interface RegionStats {
  readonly region: string;
  /** Why the head did not answer, if so. */
  readonly fault?: string;
  readonly videos: readonly ClusterVideo[];
  /** Empty in a region that has never held a video, so that looking creates no objects. */
  readonly replicas: readonly ReplicaStats[];
}

export interface PlacedSegment extends Extent {
  /** Where in the video it begins, and for how long it plays, in seconds. */
  readonly time: number;
  readonly duration: number;
  /** The copies that the arrival rate calls for, whether or not there is room. */
  readonly wanted: number;
  /** The replicas that have all of it. */
  readonly replicas: readonly number[];
}

export interface ClusterVideo {
  readonly src: string;
  /** Arrivals a second, as measured. */
  readonly rate: number;
  /** Until when the operator has it kept whatever the demand, in milliseconds since 1970. */
  readonly pinnedUntil: number | null;
  /** Whether every copy that has room has been made. */
  readonly done: boolean;
  readonly segments: readonly PlacedSegment[];
}

/** The counts run from the replica's creation. */
export interface ReplicaCounts {
  peakStreams: number;
  servedStreams: number;
  /** Streams that it had no channel for, which were served from elsewhere. */
  refusedStreams: number;
  servedBytes: number;
}

export interface ReplicaLoad extends ReplicaCounts {
  readonly streams: number;
  readonly reservations: number;
  readonly storedBytes: number;
}

export type ReplicaStats = { readonly id: number } & (({ readonly up: true } & ReplicaLoad) | { readonly up: false });

/** `POST /_/admin/cluster?src=`: 200 once `done` in every region, otherwise 202. */
export interface IntakeResult {
  readonly done: boolean;
  readonly regions: readonly (ClusterVideo & { readonly region: string })[];
}
