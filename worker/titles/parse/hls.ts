import type { Extent } from '../../common/extent.ts';
import type { RenditionKind, Resource, Segment } from '../../media/title-index.ts';
import { attributeMap, type Line, linesOf } from './hls-lines.ts';
import { checkRenditionCount, checkSeconds, checkUrlLength, quoted, type Tally } from './limits.ts';
import { PlaylistError } from './title.ts';

type Variables = ReadonlyMap<string, string>;

/** A media playlist as a master playlist names it. */
export interface Stream {
  readonly url: string;
  readonly kind: RenditionKind;
  readonly bandwidth: number;
  readonly audio: readonly string[];
}

interface MasterPlaylist {
  readonly streams: readonly Stream[];
  readonly keys: readonly string[];
  readonly variables: Variables;
}

interface MediaPlaylist {
  readonly segments: readonly Segment[];
  readonly keys: readonly string[];
}

export const isMaster = (text: string) => /^[ \t]*#EXT-X-STREAM-INF:/m.test(text);

/** A playlist of type VOD cannot change, even where its writer left out the end tag. */
export const isLivePlaylist = (text: string) =>
  !isMaster(text) && !/^[ \t]*#EXT-X-(?:ENDLIST|PLAYLIST-TYPE:[ \t]*VOD)/m.test(text);

const AUDIO_CODECS = /^(?:\s*(?:mp4a|ac-[34]|ec-3|opus|flac|alac)[^,]*(?:,|$)){1,8}$/i;

/** What master and media playlists have in common: variables, keys and the resolving of URIs. */
class Scope {
  readonly variables = new Map<string, string>();
  readonly keys = new Set<string>();
  readonly #base: string;
  readonly #tally: Tally;
  readonly #imports: Variables | undefined;

  constructor(base: string, tally: Tally, imports?: Variables) {
    this.#base = base;
    this.#tally = tally;
    this.#imports = imports;
  }

  url(uri: string): string {
    const expanded = checkUrlLength(uri).replace(/\{\$([\w-]+)\}/g, (_, name: string) => {
      const value = this.variables.get(name);
      if (value === undefined) throw new PlaylistError(`The variable ${quoted(name)} is not defined.`);
      return checkUrlLength(value);
    });
    return this.#tally.url(expanded, this.#base);
  }

  read(line: Line): void {
    if (line.tag === '#EXT-X-DEFINE') this.#define(attributeMap(line));
    if (line.tag !== '#EXT-X-KEY' && line.tag !== '#EXT-X-SESSION-KEY') return;
    const uri = attributeMap(line).get('URI');
    if (uri && !/^(?:data|skd):/i.test(uri)) this.keys.add(this.url(uri));
  }

  #define(attributes: Variables): void {
    const set = (name?: string, value?: string | null) =>
      name && typeof value === 'string' && this.variables.set(name, value);
    const imported = attributes.get('IMPORT');
    const parameter = attributes.get('QUERYPARAM');
    set(attributes.get('NAME'), attributes.get('VALUE'));
    set(imported, imported && this.#imports?.get(imported));
    set(parameter, parameter && new URLSearchParams(this.#base.split('?')[1]).get(parameter));
  }
}

export function parseMaster(text: string, url: string, tally: Tally): MasterPlaylist {
  const scope = new Scope(url, tally);
  const groups = new Map<string, string[]>();
  const streams = new Map<string, Omit<Stream, 'audio'> & { group?: string | undefined }>();
  let variant: Variables | undefined;
  for (const line of linesOf(text)) {
    scope.read(line);
    if (line.tag === '#EXT-X-STREAM-INF') variant = attributeMap(line);
    else if (line.tag === '' && variant) {
      const url = scope.url(line.value);
      const declared = Number(variant.get('AVERAGE-BANDWIDTH') ?? variant.get('BANDWIDTH'));
      const bandwidth = declared > 0 && Number.isFinite(declared) ? declared : 0;
      const kind = AUDIO_CODECS.test(variant.get('CODECS') ?? '') ? 'audio' : 'video';
      // One playlist is often listed once for each audio group.
      if (!streams.get(url)?.bandwidth) streams.set(url, { url, kind, bandwidth, group: variant.get('AUDIO') });
      variant = undefined;
    } else if (line.tag === '#EXT-X-MEDIA') {
      const media = attributeMap(line);
      const uri = media.get('URI');
      if (!uri) continue;
      const url = scope.url(uri);
      const kind = media.get('TYPE') === 'AUDIO' ? 'audio' : media.get('TYPE') === 'VIDEO' ? 'video' : 'other';
      if (!streams.has(url)) streams.set(url, { url, kind, bandwidth: 0 });
      if (kind !== 'audio') continue;
      const name = media.get('GROUP-ID') ?? '';
      const others = (groups.get(name) ?? []).filter((other) => other !== url);
      groups.set(name, media.get('DEFAULT') === 'YES' ? [url, ...others] : [...others, url]);
    }
    checkRenditionCount(streams.size);
  }
  return {
    streams: Array.from(streams.values(), ({ group, ...stream }) => ({
      ...stream,
      audio: (stream.kind === 'video' && group !== undefined && groups.get(group)) || [],
    })),
    keys: [...scope.keys],
    variables: scope.variables,
  };
}

/** Reads `length[@offset]`. With no offset, the range begins at `following`. */
function byteRange(text: string, following: number | undefined): Extent {
  const [, length, offset = following] = /^\s*(\d{1,15})(?:@(\d{1,15}))?$/.exec(text) ?? [];
  if (!Number(length)) throw new PlaylistError(`The byte range ${quoted(text)} is malformed.`);
  if (offset === undefined) {
    throw new PlaylistError(`The byte range ${quoted(text)} has no offset and follows no other range.`);
  }
  return { start: Number(offset), end: Number(offset) + Number(length) };
}

/** Times run on across discontinuities, as a player's clock does. */
export function parseMedia(text: string, url: string, tally: Tally, imports?: Variables): MediaPlaylist {
  const scope = new Scope(url, tally, imports);
  const segments: Segment[] = [];
  let time = 0;
  let init: Resource | undefined;
  let next: { duration?: number; range?: string; gap?: boolean } = {};
  let rangeEnd: number | undefined;
  for (const line of linesOf(text)) {
    scope.read(line);
    if (line.tag === '#EXTINF') {
      next.duration = checkSeconds(Number.parseFloat(line.value), `The duration ${quoted(line.value)}`);
    } else if (line.tag === '#EXT-X-BYTERANGE') next.range = line.value;
    else if (line.tag === '#EXT-X-GAP') next.gap = true;
    else if (line.tag === '#EXT-X-MAP') {
      const map = attributeMap(line);
      const [uri, range] = [map.get('URI'), map.get('BYTERANGE')];
      if (!uri) throw new PlaylistError('An EXT-X-MAP has no URI.');
      init = { url: scope.url(uri), range: range === undefined ? undefined : byteRange(range, 0) };
    } else if (line.tag === '') {
      const { duration, gap } = next;
      if (duration === undefined) throw new PlaylistError(`The segment ${quoted(line.value)} has no EXTINF.`);
      tally.segments(1);
      const range = next.range === undefined ? undefined : byteRange(next.range, rangeEnd);
      if (!gap && duration > 0) segments.push({ url: scope.url(line.value), range, time, duration, init });
      rangeEnd = range?.end;
      time = Math.round((time + duration) * 1e6) / 1e6;
      next = {};
    }
  }
  return { segments, keys: [...scope.keys] };
}
