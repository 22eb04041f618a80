import { parseMpd, periodsOf } from './dash.ts';
import { linesOf } from './hls-lines.ts';
import { checkPlaylist, Tally } from './limits.ts';
import { PlaylistError, type Resolve } from './title.ts';

/** The first file that a playlist at `base` leads a player to. Undefined if it names none, or cannot be read. */
export function firstUrlIn(text: string, base: string, resolve?: Resolve): string | undefined {
  const tally = new Tally(resolve);
  try {
    if (checkPlaylist(text) === 'hls') {
      for (const { tag, value } of linesOf(text)) if (tag === '') return tally.url(value, base);
      return undefined;
    }
    const segments = periodsOf(parseMpd(text), base, tally)[0]?.tracks[0]?.segments ?? [];
    return 'index' in segments ? segments.index.url : segments[0]?.url;
  } catch (error) {
    if (error instanceof PlaylistError) return undefined;
    throw error;
  }
}
