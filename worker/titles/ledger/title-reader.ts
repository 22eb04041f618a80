import { cacheKey } from '../../common/cache-key.ts';
import type { Calls } from '../../common/calls.ts';
import { gather } from '../../common/chunks.ts';
import type { Extent } from '../../common/extent.ts';
import { tokenOf, withoutQuery, withToken } from '../../common/token.ts';
import { type Description, impersonal } from '../../origin/description.ts';
import { OriginError } from '../../origin/origin.ts';
import { outlineOf, readOwnPlaylist } from '../../origin/own-playlist.ts';
import type { OriginClient } from '../../origin/pool.ts';
import { FIRST_BYTE, type FoundFile, type OtherAnswer, probe, release } from '../../origin/probe.ts';
import { readExtent } from '../../origin/reader.ts';
import type { Settings } from '../../settings.ts';
import { EdgePaths, isEdgePath } from '../parse/edge-paths.ts';
import { MAX_PLAYLIST_BYTES, quoted, TOO_LARGE } from '../parse/limits.ts';
import type { TitleSource } from '../parse/source.ts';
import { PlaylistError, PlaylistMoved, type Resolve } from '../parse/title.ts';
import { hasMovedAway, movedTo } from '../redirects.ts';

/** A file as the origin described it at one moment. */
export interface Seen {
  readonly description: Description;
  readonly checkedAt: number;
  /** The path that it was read by, with any token. */
  readonly source: string;
}

export interface ReadingServices {
  readonly origin: OriginClient;
  readonly settings: Settings;
}

export const edgePathsOf = ({ ORIGINS, MANIFEST_HOSTS }: Settings) => new EdgePaths([...ORIGINS, ...MANIFEST_HOSTS]);

const nameOf = (source: string) => quoted(withoutQuery(source));

/** Why an answer is of no use: an OriginError if that may pass, and otherwise a PlaylistError. */
function errorFor(source: string, answer: FoundFile | OtherAnswer): Error {
  if ('description' in answer) {
    return new PlaylistError(`${nameOf(source)} cannot be cached: ${answer.unshareable ?? 'empty-file'}.`);
  }
  const { status } = answer.response;
  if (status >= 500 || status === 429)
    return new OriginError('origin-status', `The origin answered ${status}.`, status);
  return new PlaylistError(
    `${nameOf(source)} cannot be cached: ${status === 200 ? answer.cause : `status ${status}`}.`,
  );
}

/** Throws a PlaylistError if the file cannot be cached, or an OriginError. */
export async function describeFile({ origin, settings }: ReadingServices, calls: Calls, source: string): Promise<Seen> {
  const checkedAt = Date.now();
  const answer = await probe(origin.task(calls, source), FIRST_BYTE);
  release(answer);
  if ('response' in answer || !answer.body || answer.unshareable) throw errorFor(source, answer);
  const { description } = answer;
  return {
    description: tokenOf(source, settings.IGNORE_QUERY) ? impersonal(description) : description,
    checkedAt,
    source,
  };
}

/**
 * Reads one title's files as its playlists name them, tokens and all. Where a file that is named with none is refused,
 * it adds the title's own token, as some players are set to.
 */
export class TitleReader implements TitleSource {
  /** The files that the title was read from, by key. */
  readonly listings = new Map<string, Seen>();
  /** Which kinds of file have needed the title's token added. */
  readonly addsToken = { playlist: false, media: false };
  /** The first error status, which may pass, that a playlist other than the title's own has got. */
  setback: OriginError | undefined;
  readonly #services: ReadingServices;
  readonly #calls: Calls;
  readonly #source: string;
  readonly #paths: EdgePaths;

  constructor(services: ReadingServices, calls: Calls, source: string) {
    this.#services = services;
    this.#calls = calls;
    this.#source = source;
    this.#paths = edgePathsOf(services.settings);
  }

  readonly keyOf = (url: string) => cacheKey(url, this.#services.settings.IGNORE_QUERY);
  readonly allows = (url: string) => isEdgePath(url) && !url.startsWith('/_/');
  readonly resolve: Resolve = (uri, base) =>
    cacheKey(this.#paths.resolve(uri, base), this.#services.settings.STRIP_QUERY);

  describe(url: string): Promise<Seen> {
    return this.#asNamed('media', url, (source) => describeFile(this.#services, this.#calls, source));
  }

  async size(url: string): Promise<number> {
    return (await this.#listing(url)).description.size;
  }

  async bytes(url: string, range: Extent): Promise<Uint8Array> {
    const { origin } = this.#services;
    const { description, source } = await this.#listing(url);
    if (range.end > description.size) throw new PlaylistError(`An indexRange lies past the end of ${nameOf(url)}.`);
    origin.traffic.fillBytes += range.end - range.start;
    return readExtent(origin.task(this.#calls, source), description, range);
  }

  text(url: string): Promise<string> {
    return this.#asNamed('playlist', url, (source) => this.#readPlaylist(source)).catch((error) => {
      if (url === this.#source || !(error instanceof OriginError) || error.fault !== 'origin-status') throw error;
      this.setback ??= error;
      throw new PlaylistError(`${nameOf(url)} cannot be cached: status ${error.status}.`);
    });
  }

  async #listing(url: string): Promise<Seen> {
    const seen = this.listings.get(this.keyOf(url)) ?? (await this.describe(url));
    this.listings.set(this.keyOf(url), seen);
    return seen;
  }

  async #asNamed<T>(kind: 'playlist' | 'media', url: string, read: (source: string) => Promise<T>): Promise<T> {
    const token = tokenOf(this.#source, this.#services.settings.IGNORE_QUERY);
    if (token === '' || url !== this.keyOf(url)) return read(url);
    if (this.addsToken[kind]) return read(withToken(url, token));
    return read(url).catch(async (error) => {
      if (!(error instanceof PlaylistError)) throw error;
      const result = await read(withToken(url, token));
      this.addsToken[kind] = true;
      return result;
    });
  }

  async #readPlaylist(source: string): Promise<string> {
    const { origin } = this.#services;
    const key = this.keyOf(source);
    const task = origin.task(this.#calls, source);
    const checkedAt = Date.now();
    const answer = await probe(task, { first: 0 });
    try {
      const url = 'response' in answer ? answer.response.url : answer.url;
      if (movedTo(this.#paths, key, url)) throw new PlaylistError(`${nameOf(key)} redirects to another folder.`);
      const own = source === key ? undefined : await readOwnPlaylist(task, answer);
      if (source !== key && !own && 'description' in answer) throw new PlaylistError(`${nameOf(key)} is no playlist.`);
      const { bytes, description } = own ?? (await readShared(source, answer));
      origin.traffic.fillBytes += bytes.length;
      if (await hasMovedAway(task, this.#paths, url, bytes)) {
        throw new PlaylistMoved(`${nameOf(key)} redirects to ${new URL(url).host}.`);
      }
      const text = new TextDecoder().decode(bytes);
      const outline = description.outline ?? (await outlineOf(text));
      this.listings.set(key, { description: { ...description, outline }, checkedAt, source });
      return text;
    } finally {
      release(answer);
    }
  }
}

async function readShared(source: string, answer: FoundFile | OtherAnswer) {
  if ('response' in answer || !answer.body || answer.unshareable) throw errorFor(source, answer);
  const { description, body } = answer;
  if (description.size > MAX_PLAYLIST_BYTES) throw new PlaylistError(TOO_LARGE);
  return { description, bytes: await gather(body.chunks, description.size) };
}
