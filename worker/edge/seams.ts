import type { Extent, Extents } from '../common/extent.ts';
import type { Known } from '../ledger/ledger.ts';
import type { Resource } from '../media/title-index.ts';
import type { Indexed } from '../store/indexes.ts';
import type { Manifest, Pack } from '../store/manifest.ts';
import type { DemandObserver, Viewing } from './demand.ts';
import type { ExtraSource, ServedFile } from './served-file.ts';
import type { Visit } from './visit.ts';

/** A cached video, as the routes that speak of time need it. */
export interface IndexedVideo extends Indexed {
  readonly manifest: Manifest;
  /** The video's bytes that are kept in these packs. For a title they are those of its imagined file. */
  keptIn(packs: (pack: Pack) => boolean): Extents;
}

export interface TitleFile {
  readonly manifest?: Manifest | undefined;
  /** Whom the origin gives the file to, if its title says: segments go to anyone, and keys only to the viewer. */
  readonly givenTo?: 'anyone' | 'viewer' | undefined;
  /** The title's version, if the origin's yes to a token for any of its segments covers this one. */
  readonly wholeTitle?: string | undefined;
}

/** Segments that serve any seek from `from` to `until`, in seconds. */
export interface TitleStretch {
  readonly resources: readonly Resource[];
  readonly from: number;
  readonly until: number;
}

/** All that serving a plain file asks of HLS and DASH. */
export interface TitleSeam {
  /** Answers for a playlist. Undefined for any other file. */
  serve(visit: Visit): Promise<Response> | undefined;
  /** Whether a title in this isolate's memory holds the file. */
  holds(key: string): boolean;
  /** What the file's title says of it. Undefined if it has none. Never rejects. */
  fileOf(visit: Visit): Promise<TitleFile | undefined>;
  /** What this viewer's player fetches for a seek to `time`. */
  resourcesAt(visit: Visit, video: IndexedVideo, time: number): Promise<TitleStretch | undefined>;
  /** Answers for a file that only its content type has shown to be a playlist. */
  serveAsPlaylist(visit: Visit): Promise<Response>;
  /** Learns demand from a reply that is about to begin. A video of its own is left to `otherwise`. */
  observe(visit: Visit, file: ServedFile, extent: Extent, otherwise: DemandObserver): Viewing | undefined;
  /** The title that a playlist opens. A media playlist stands for its master; a segment stands for nothing. */
  find(visit: Visit, playlist: Manifest): Promise<IndexedVideo | undefined>;
  /** Undefined if what the Ledger gave is not a title. */
  learn(visit: Visit, known: Known): IndexedVideo | undefined;
}

/** All that it asks of replica clusters. */
export interface ClusterSeam {
  /** Offers another source for a reply from a cached file, and counts its viewer. It must not throw. */
  sourceFor(
    visit: Visit,
    manifest: Manifest,
    extent: Extent,
    isPlay: boolean,
  ): Promise<ExtraSource | undefined> | undefined;
}

export interface Seams {
  readonly titles: TitleSeam;
  readonly clusters: ClusterSeam;
}
