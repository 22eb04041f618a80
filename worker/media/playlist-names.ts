import { MiB } from '../common/units.ts';
import type { TitleFormat } from './title-index.ts';

export const MAX_PLAYLIST_BYTES = 4 * MiB;

/** The format that a path's extension promises, if it is a playlist's. */
export function playlistFormat(url: string): TitleFormat | undefined {
  const extension = /^[^?#]*\.(m3u8?|mpd)(?:$|[?#])/i.exec(url)?.[1];
  return extension === undefined ? undefined : extension.toLowerCase() === 'mpd' ? 'dash' : 'hls';
}

export const isPlaylistType = (contentType: string | null | undefined) => /mpegurl|dash\+xml/i.test(contentType ?? '');

/** Whether a file's name or type marks it as a playlist or an MPD. */
export const isPlaylist = (url: string, contentType?: string) =>
  playlistFormat(url) !== undefined || isPlaylistType(contentType);

/** The path up to and including its last slash. */
export const folderOf = (url: string) => url.slice(0, (url.split('?', 1)[0] as string).lastIndexOf('/') + 1);
