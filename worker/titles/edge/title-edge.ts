import type { Extent } from '../../common/extent.ts';
import { weightOf } from '../../common/lru.ts';
import type { DemandObserver } from '../../edge/demand.ts';
import type { Edge } from '../../edge/edge.ts';
import type { IndexedVideo, TitleSeam } from '../../edge/seams.ts';
import type { ServedFile } from '../../edge/served-file.ts';
import type { Visit } from '../../edge/visit.ts';
import type { Known } from '../../ledger/ledger.ts';
import { isPlaylistType, playlistFormat } from '../../media/playlist-names.ts';
import type { Manifest } from '../../store/manifest.ts';
import { isNamedAsSegment } from '../parse/title-files.ts';
import { IsolateTitles, type TitleVisit } from './isolate-titles.ts';
import { titlesOpening } from './opening.ts';
import { observeSegment } from './segment-demand.ts';
import { servePlaylist } from './serve-playlist.ts';
import { findTitleFile } from './title-file.ts';
import { findTitle, learnTitle, stretchAt } from './title-video.ts';

/** HLS and DASH in one isolate. */
export class TitleEdge implements TitleSeam {
  readonly #memory: IsolateTitles;

  constructor(edge: Edge) {
    this.#memory = new IsolateTitles(edge);
  }

  serve(visit: Visit): Promise<Response> | undefined {
    const isPlaylist = playlistFormat(visit.key) || this.#memory.typed.get(visit.key);
    return isPlaylist ? servePlaylist(this.#withMemory(visit)) : undefined;
  }

  serveAsPlaylist(visit: Visit): Promise<Response> {
    this.#memory.typed.set(visit.key, true, weightOf(visit.key));
    return servePlaylist(this.#withMemory(visit));
  }

  holds(key: string): boolean {
    return this.#memory.finder.holders(key).length > 0;
  }

  fileOf(visit: Visit) {
    return findTitleFile(this.#withMemory(visit));
  }

  observe(plain: Visit, file: ServedFile, extent: Extent, otherwise: DemandObserver) {
    if (file.version !== undefined && file.partOf === undefined) return otherwise(plain, file, extent);
    if (isPlaylistType(file.headers['content-type'])) return undefined;
    const visit = this.#withMemory(plain);
    const isTitles = file.partOf !== undefined || isNamedAsSegment(visit.key, file.size) || this.holds(visit.key);
    // A player that has just fetched a playlist above this file is after that title's segments.
    const mayBeTitles = !isTitles && titlesOpening(visit) !== undefined;
    return isTitles || mayBeTitles ? observeSegment(visit, file, extent) : otherwise(plain, file, extent);
  }

  find(visit: Visit, playlist: Manifest) {
    return findTitle(this.#withMemory(visit), playlist);
  }

  learn(visit: Visit, known: Known) {
    return learnTitle(this.#withMemory(visit), known);
  }

  resourcesAt(visit: Visit, video: IndexedVideo, time: number) {
    return stretchAt(this.#withMemory(visit), video, time);
  }

  #withMemory(visit: Visit): TitleVisit {
    return { ...visit, titles: this, memory: this.#memory };
  }
}
