import type { TitleFormat } from '../../media/title-index.ts';
import { isLiveMpd, parseMpd } from './dash.ts';
import { type EdgePaths, isRootRelative } from './edge-paths.ts';
import { isLivePlaylist } from './hls.ts';
import { attributesOf, linesOf } from './hls-lines.ts';
import { checkPlaylist, MAX_SEGMENTS } from './limits.ts';
import { PlaylistError } from './title.ts';
import { childNamed, type Element } from './xml.ts';

/** A URI that must change: the characters from `start` up to `end` give way to the edge's own address. */
interface Cut {
  readonly start: number;
  readonly end: number;
  /** What follows the edge's address where the URI had no path. */
  readonly slash: '' | '/';
}

/** A playlist's text, with the places found that differ from one viewer's request to the next. Plain data. */
export interface Playlist {
  readonly format: TitleFormat;
  readonly text: string;
  /** A master playlist cannot tell, and counts as on demand. */
  readonly live: boolean;
  readonly cuts: readonly Cut[];
}

function cutFor(uri: string, at: number, paths: EdgePaths): Cut[] {
  const path = paths.pathOf(uri);
  if (path === undefined) return [];
  const slash = uri.endsWith(path) ? '' : '/';
  return [{ start: at, end: at + uri.length - path.length + slash.length, slash }];
}

const URI_ATTRIBUTE = /(?:^|-)URI$|^X-ASSET-LIST$/;

function* hlsCuts(text: string, paths: EdgePaths): Generator<Cut> {
  for (const line of linesOf(text)) {
    if (line.tag === '') yield* cutFor(line.value, line.at, paths);
    else if (line.tag.startsWith('#EXT-X-') && line.value.includes('/')) {
      for (const { name, value, at } of attributesOf(line)) {
        // A variable that begins with a slash may stand in the middle of a URI.
        const isHost = line.tag === '#EXT-X-DEFINE' && name === 'VALUE' && !isRootRelative(value);
        if (isHost || URI_ATTRIBUTE.test(name)) yield* cutFor(value, at, paths);
      }
    }
  }
}

const URL_ELEMENTS = new Set(['BaseURL', 'Location', 'PatchLocation']);
const URL_ATTRIBUTES = /^(?:media|index|initialization|bitstreamSwitching|sourceURL|\w+:href)$/;
const ATTRIBUTE = /\s([\w:.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/dg;

/** `elsewhere` says that a BaseURL has led to another host, to which a URI from the root then belongs. */
function* dashCuts(text: string, element: Element, paths: EdgePaths, elsewhere: boolean): Generator<Cut> {
  const cut = (uri: string, at: number) => (elsewhere && isRootRelative(uri) ? [] : cutFor(uri, at, paths));
  if (Object.keys(element.attributes).some((name) => URL_ATTRIBUTES.test(name))) {
    for (const match of text.slice(element.start, element.contentStart).matchAll(ATTRIBUTE)) {
      const [at = 0] = match.indices?.[2] ?? match.indices?.[3] ?? [];
      if (URL_ATTRIBUTES.test(match[1] ?? '')) yield* cut(match[2] ?? match[3] ?? '', element.start + at);
    }
  }
  if (URL_ELEMENTS.has(element.name) && element.text) {
    const content = /(\s*(?:<!\[CDATA\[\s*)?)([^<\s]*)/y;
    content.lastIndex = element.contentStart;
    const [, lead = '', uri = ''] = content.exec(text) ?? [];
    yield* cut(uri, element.contentStart + lead.length);
  }
  const base = childNamed(element, 'BaseURL')?.text.trim() ?? '';
  const below = /^(?:[a-z]+:)?\/\//i.test(base) ? paths.pathOf(base) === undefined : elsewhere;
  for (const child of element.children) {
    yield* dashCuts(text, child, paths, URL_ELEMENTS.has(child.name) ? elsewhere : below);
  }
}

const MAX_CUTS = 2 * MAX_SEGMENTS;

function collect(found: Iterable<Cut>): Cut[] {
  const cuts: Cut[] = [];
  for (const cut of found) {
    if (cuts.push(cut) > MAX_CUTS) throw new PlaylistError(`The manifest has more than ${MAX_CUTS} URIs to rewrite.`);
  }
  return cuts;
}

/** Finds all that a rewrite will change. Throws a {@link PlaylistError} for text that is no playlist. */
export function readPlaylist(text: string, paths: EdgePaths): Playlist {
  const format = checkPlaylist(text);
  if (format === 'hls') return { format, text, live: isLivePlaylist(text), cuts: collect(hlsCuts(text, paths)) };
  const mpd = parseMpd(text);
  return { format, text, live: isLiveMpd(mpd), cuts: collect(dashCuts(text, mpd, paths, false)) };
}

export interface Address {
  /** The edge's scheme and host, such as `https://video.example.com`. */
  readonly host: string;
  /** What stands before every path: empty, or a signature's `/_/s/<token>`. */
  readonly prefix: string;
}

/** The text with each URI of the origin led to the edge, and every other character as it was. */
export function rewrite({ format, text, cuts }: Playlist, { host, prefix }: Address): string {
  // The prefix is the viewer's text, and must not end an attribute or begin an entity or a template.
  const inert = prefix.replace(/[&'$]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
  let result = '';
  let from = 0;
  for (const { start, end, slash } of cuts) {
    // In an MPD, a path from the root would belong to whichever host the BaseURL above it names.
    const needsHost = format === 'dash' && !isRootRelative(text.slice(start, start + 2));
    result += text.slice(from, start) + (needsHost ? host : '') + inert + slash;
    from = end;
  }
  return result + text.slice(from);
}

/** An HLS playlist that tells players to begin at `time`, in place of any start that it named. */
export function withStart(playlist: string, time: number): string {
  const newline = /\r\n?|\n/.exec(playlist)?.[0] ?? '\n';
  const tag = `#EXT-X-START:TIME-OFFSET=${Number(time.toFixed(3))},PRECISE=YES`;
  return playlist
    .replace(/^[ \t]*#EXT-X-START:.*(?:\r\n?|\n)?/gm, '')
    .replace(/#EXTM3U.*/, (first) => first + newline + tag);
}
