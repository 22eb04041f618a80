import { MAX_PLAYLIST_BYTES } from '../../media/playlist-names.ts';
import type { LeftOut, TitleFormat } from '../../media/title-index.ts';
import { PlaylistError, type Resolve } from './title.ts';

export { MAX_PLAYLIST_BYTES };
export const TOO_LARGE = 'The manifest is larger than 4 MiB.';
const MAX_RENDITIONS = 100;
/** Over all of a title's renditions. Two hours of 2 s segments in 16 renditions fit. */
export const MAX_SEGMENTS = 60_000;
const MAX_URL_LENGTH = 4096;
/** A short template can stand for a great deal of text. */
const MAX_URL_TEXT = 16_000_000;
const MAX_SECONDS = 1e7;

/** The format of a playlist's text. Throws if it is too large, or is no manifest. */
export function checkPlaylist(text: string): TitleFormat {
  if (text.length > MAX_PLAYLIST_BYTES) throw new PlaylistError(TOO_LARGE);
  if (/^\s*#EXTM3U/.test(text)) return 'hls';
  if (/^\s*</.test(text) && /<(?:[\w.-]{1,32}:)?MPD[\s>]/.test(text)) return 'dash';
  if (text.slice(0, 4).includes('\0') && /^.{0,3}[#<]/.test(text))
    throw new PlaylistError('The manifest is in UTF-16. Save it as UTF-8.');
  throw new PlaylistError(`The file is ${text.trim() ? 'neither an HLS playlist nor a DASH manifest' : 'empty'}.`);
}

export function checkRenditionCount(count: number): void {
  if (count > MAX_RENDITIONS) throw new PlaylistError(`The title has more than ${MAX_RENDITIONS} renditions.`);
}

export function checkUrlLength(url: string): string {
  if (url.length > MAX_URL_LENGTH) throw new PlaylistError(`A URI is longer than ${MAX_URL_LENGTH} characters.`);
  return url;
}

/** Text from a playlist, short enough for a message. */
export const quoted = (text: string) => JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);

export function checkSeconds(seconds: number, what: string): number {
  if (!(seconds >= 0 && seconds <= MAX_SECONDS)) throw new PlaylistError(`${what} is not a usable time.`);
  return seconds;
}

/** Resolves and counts the URLs of one title across all its playlists, and throws as soon as a limit is passed. */
export class Tally {
  readonly leftOut: LeftOut[] = [];
  firstError: PlaylistError | undefined;
  readonly #resolve: Resolve;
  #segments = 0;
  #text = 0;

  constructor(resolve: Resolve = (uri, base) => new URL(uri, base).href) {
    this.#resolve = resolve;
  }

  url(uri: string, base: string): string {
    checkUrlLength(uri);
    try {
      return this.count(this.#resolve(uri, base).replace(/#.*/s, ''));
    } catch (error) {
      throw error instanceof TypeError ? new PlaylistError(`The URI ${quoted(uri)} is malformed.`) : error;
    }
  }

  count(url: string): string {
    this.#text += checkUrlLength(url).length;
    if (this.#text > MAX_URL_TEXT) throw new PlaylistError("The title's URLs total more than 16 MB.");
    return url;
  }

  /** A rendition that cannot be read costs only itself. Any other error, or a limit of the whole title, is thrown on. */
  leaveOut(path: string, error: unknown): [] {
    if (!(error instanceof PlaylistError) || this.#text > MAX_URL_TEXT || !(this.#segments <= MAX_SEGMENTS))
      throw error;
    this.firstError ??= error;
    this.leftOut.push({ path, reason: error.message });
    return [];
  }

  segments(count: number): void {
    this.#segments += count;
    if (!(this.#segments <= MAX_SEGMENTS)) throw new PlaylistError(`The title has more than ${MAX_SEGMENTS} segments.`);
  }
}
