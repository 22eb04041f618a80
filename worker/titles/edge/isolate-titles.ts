import { Lru } from '../../common/lru.ts';
import { MiB } from '../../common/units.ts';
import type { Edge } from '../../edge/edge.ts';
import type { TitleSeam } from '../../edge/seams.ts';
import type { Target, Visit } from '../../edge/visit.ts';
import { edgePathsOf } from '../ledger/title-reader.ts';
import type { EdgePaths } from '../parse/edge-paths.ts';
import type { Playlist } from '../parse/rewrite.ts';
import { TitleFinder } from './title-finder.ts';

const PLAYLIST_BYTES = 4 * MiB;
const REMEMBERED = 3000;

/** The title that a viewer opened last, and the renditions of it that they fetched last. */
interface Watching {
  readonly title: string;
  readonly video?: number;
  readonly audio?: number;
}

/** What one isolate knows of titles. Every part is bounded. */
export class IsolateTitles {
  readonly paths: EdgePaths;
  readonly finder: TitleFinder;
  /** Cached playlists by version: their bytes, and those as read for rewriting. */
  readonly playlists = new Lru<string, { bytes: Uint8Array<ArrayBuffer>; playlist: Playlist }>(PLAYLIST_BYTES);
  /** Paths that only their content type showed to be playlists. */
  readonly typed = new Lru<string, true>(REMEMBERED);
  /** The master playlist that named each media playlist. */
  readonly masters = new Lru<string, Pick<Target, 'key' | 'source'>>(REMEMBERED);
  /** Titles that the Ledger is being asked for, by key. */
  readonly opening = new Map<string, { readonly at: number; readonly done: Promise<unknown> }>();
  /** When the Ledger last declined each title. */
  readonly declined = new Lru<string, number>(REMEMBERED);
  /** By title and token: the first file that the token came with. */
  readonly tokens = new Lru<string, string>(REMEMBERED);
  readonly watching = new Lru<string, Watching>(REMEMBERED);

  constructor(edge: Edge) {
    this.paths = edgePathsOf(edge.settings);
    this.finder = new TitleFinder(edge);
  }
}

export interface TitleVisit extends Visit {
  readonly titles: TitleSeam;
  readonly memory: IsolateTitles;
}
