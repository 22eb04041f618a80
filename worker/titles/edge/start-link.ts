import type { IndexedVideo } from '../../edge/seams.ts';
import type { Visit } from '../../edge/visit.ts';
import { playlistFormat } from '../../media/playlist-names.ts';

/** Asks for a playlist with an `EXT-X-START` at this many seconds. */
export const START_PARAMETER = 'snapseek_start';

/** The path at which a player opens the video at `time`. Native HLS players heed only the playlist, not `#t=`. */
export function pathAt({ signedPrefix, source }: Visit, video: IndexedVideo | undefined, time: number): string {
  const isHls = (video?.layout.index.format ?? playlistFormat(source)) === 'hls';
  const start = isHls ? `${source.includes('?') ? '&' : '?'}${START_PARAMETER}=${time.toFixed(3)}` : '';
  return `${signedPrefix}${source}${start}#t=${time}`;
}
