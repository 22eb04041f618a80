import type { Extent, Extents } from '../common/extent.ts';
import type { Known } from '../ledger/ledger.ts';
import type { Indexed } from '../store/indexes.ts';
import type { Manifest } from '../store/manifest.ts';
import type { ExtraSource, ServedFile } from './plan-reader.ts';
import type { Visit } from './visit.ts';

/** A cached video, as the routes that speak of time need it. */
export interface IndexedVideo extends Indexed {
  readonly manifest: Manifest;
  readonly kept: Extents;
}

/** All that serving a plain file asks of HLS and DASH. */
export interface TitleSeam {
  /** Answers for a playlist, or for a segment that was fetched ahead. Undefined for any other file. */
  serve(visit: Visit): Promise<Response | undefined>;
  /** Answers for a file that only its content type has shown to be a playlist. */
  serveAsPlaylist(visit: Visit): Promise<Response>;
  /** Learns demand from a reply that is about to begin. False if the file is a video of its own. */
  observe(visit: Visit, file: ServedFile, extent: Extent): boolean;
  /** The title that a playlist opens. A media playlist stands for its master; a segment stands for nothing. */
  find(visit: Visit, playlist: Manifest): Promise<IndexedVideo | undefined>;
  /** Undefined if what the Ledger gave is not a title. */
  learn(visit: Visit, known: Known): IndexedVideo | undefined;
}

/** All that it asks of replica clusters. */
export interface ClusterSeam {
  /** Offers another source for a reply from a cached file, and counts its viewer. It must not throw. */
  sourceFor(visit: Visit, manifest: Manifest, extent: Extent, isPlay: boolean): Promise<ExtraSource | undefined>;
}

export interface Seams {
  readonly titles: TitleSeam;
  readonly clusters: ClusterSeam;
}
