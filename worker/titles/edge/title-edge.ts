import { parseRanges } from '../../common/byte-range.ts';
import type { Extent } from '../../common/extent.ts';
import { weightOf } from '../../common/lru.ts';
import { intentOf } from '../../edge/conditions.ts';
import type { Edge } from '../../edge/edge.ts';
import type { ServedFile } from '../../edge/plan-reader.ts';
import { reply } from '../../edge/reply.ts';
import type { TitleSeam } from '../../edge/seams.ts';
import { hasCredentials } from '../../edge/viewer-headers.ts';
import type { Visit } from '../../edge/visit.ts';
import type { Known } from '../../ledger/ledger.ts';
import { isPlaylistType, playlistFormat } from '../../media/playlist-names.ts';
import { ASSUMED_PACE, type Manifest } from '../../store/manifest.ts';
import { isNamedAsSegment } from '../parse/title-files.ts';
import { IsolateTitles, type TitleVisit } from './isolate-titles.ts';
import { noteSegment } from './segment-demand.ts';
import { servePlaylist } from './serve-playlist.ts';
import { findTitle, learnTitle } from './title-video.ts';

async function serveFetchedAhead(visit: TitleVisit, offset: number): Promise<Response | undefined> {
  const taken = await visit.memory.ahead.take(visit, offset);
  if (!taken) return undefined;
  const file = { ...taken.description, ...ASSUMED_PACE, pieces: [] };
  const intent = intentOf(visit.request, file);
  const [extent] = intent.extents;
  if (extent?.start !== taken.extent.start || extent.end < taken.extent.end) return void taken.chunks.cancel();
  visit.background(noteSegment(visit, file, extent));
  const first = { source: 'origin', chunks: taken.chunks, end: taken.extent.end } as const;
  const response = await reply(visit, file, intent, { headers: new Headers(file.headers), first });
  response.headers.set('cache-status', 'Snapseek; fwd=miss; detail=fetched-ahead');
  return response;
}

/** HLS and DASH in one isolate. */
export class TitleEdge implements TitleSeam {
  readonly #memory: IsolateTitles;

  constructor(edge: Edge) {
    this.#memory = new IsolateTitles(edge);
  }

  async serve(visit: Visit): Promise<Response | undefined> {
    const { key, request } = visit;
    const { ahead, typed } = this.#memory;
    if (playlistFormat(key) || typed.get(key)) return servePlaylist(this.#withMemory(visit));
    const [range = { first: 0 }] = parseRanges(request.headers.get('range'));
    if (!('first' in range && ahead.has(key, range.first))) return undefined;
    const anyones = request.method === 'GET' && visit.source === key && !hasCredentials(visit);
    return anyones ? serveFetchedAhead(this.#withMemory(visit), range.first) : undefined;
  }

  serveAsPlaylist(visit: Visit): Promise<Response> {
    this.#memory.typed.set(visit.key, true, weightOf(visit.key));
    return servePlaylist(this.#withMemory(visit));
  }

  observe(visit: Visit, file: ServedFile, extent: Extent): boolean {
    if (file.version !== undefined && file.partOf === undefined) return false;
    if (isPlaylistType(file.headers['content-type'])) return true;
    visit.background(noteSegment(this.#withMemory(visit), file, extent));
    if (file.partOf !== undefined || isNamedAsSegment(visit.key, file.size)) return true;
    return this.#memory.finder.holders(visit.key).length > 0;
  }

  find(visit: Visit, playlist: Manifest) {
    return findTitle(this.#withMemory(visit), playlist);
  }

  learn(visit: Visit, known: Known) {
    return learnTitle(this.#withMemory(visit), known);
  }

  #withMemory(visit: Visit): TitleVisit {
    return { ...visit, memory: this.#memory };
  }
}
