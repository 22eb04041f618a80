import type { Title } from '../../media/title-index.ts';
import { checkPlaylist, Tally } from './limits.ts';
import { loadDash } from './load-dash.ts';
import { loadHls } from './load-hls.ts';
import type { TitleSource } from './source.ts';
import { PlaylistError } from './title.ts';

/**
 * Reads a master playlist, a lone media playlist or an MPD, and all that it refers to short of the segments.
 * A rendition that cannot be read is left out and named. Throws a {@link PlaylistError} if none is left, or the title
 * is past a limit, and passes on the source's other errors.
 */
export async function loadTitle(url: string, source: TitleSource): Promise<Title> {
  const text = await source.text(url);
  const format = checkPlaylist(text);
  const load = format === 'hls' ? loadHls : loadDash;
  const tally = new Tally(source.resolve);
  const { renditions: listed, keys } = await load(text, url, source, tally);

  const renditions = listed.filter(({ segments }) => segments.length > 0);
  const played = renditions.filter(({ kind }) => kind !== 'other');
  if (played.length === 0)
    throw tally.firstError ?? new PlaylistError('The title has no video or audio segments on this origin.');
  const ends = played.flatMap(({ segments }) => segments.slice(-1).map(({ time, duration }) => time + duration));
  const ids = new Set(renditions.map(({ id }) => id));
  return {
    format,
    url,
    duration: Math.round(Math.max(...ends) * 1e6) / 1e6,
    renditions: renditions.map((rendition) => ({ ...rendition, audio: rendition.audio.filter((id) => ids.has(id)) })),
    keys,
    ...(tally.leftOut.length > 0 && { leftOut: tally.leftOut }),
  };
}
