import { positionalIndex } from '../../worker/media/even-index.ts';
import { playlistFormat } from '../../worker/media/playlist-names.ts';
import { CliError } from '../options.ts';
import { httpSource } from '../trace/byte-sources.ts';
import { indexOverHttp } from '../trace/indexes.ts';
import type { CatalogueEntry } from '../trace/trace.ts';
import { openPlayer, type Video } from '../viewer/video.ts';
import { learnTitle } from './learn-title.ts';
import { eachLimited, type Site } from './site.ts';

const VIDEOS_AT_ONCE = 8;
/** Every index stays in memory for the whole run. */
const MAX_VIDEOS = 10_000;

/** Learns where each video's keyframes or segments lie, once, before the run's clock starts. */
export class Library {
  /** Why a video has no index, by its name. */
  readonly unindexed = new Map<string, string>();
  readonly #site: Site;
  readonly #maxBitrate: number;
  readonly #videos = new Map<string, Video>();

  constructor(site: Site, maxBitrate = Number.POSITIVE_INFINITY) {
    this.#site = site;
    this.#maxBitrate = maxBitrate;
  }

  /** Each name is a path on the site, URL-encoded or not. */
  async learn(names: readonly string[]): Promise<Map<string, Video>> {
    if (names.length > MAX_VIDEOS) {
      throw new CliError(`The viewers watch ${names.length} videos, and a load run takes at most ${MAX_VIDEOS}.`);
    }
    const unknown = new Set(names.filter((name) => !this.#videos.has(name)));
    await eachLimited(unknown, VIDEOS_AT_ONCE, async (name) => this.#videos.set(name, await this.#learnOne(name)));
    return new Map(names.map((name) => [name, this.#videos.get(name) as Video]));
  }

  /** The videos' true lengths and bitrates, in the order given. */
  async catalogue(names: readonly string[]): Promise<CatalogueEntry[]> {
    return Array.from(await this.learn(names), ([video, learnt]) => {
      const { duration, bytesPerSecond } = openPlayer(learnt);
      return { video, duration, bitrate: 8 * bytesPerSecond };
    });
  }

  async #learnOne(name: string): Promise<Video> {
    const site = this.#site;
    const path = name.startsWith('/') ? site.pathOf(new URL(site.url(name.replaceAll('#', '%23'))).href) : undefined;
    if (path === undefined) throw new CliError(`The video "${name}" must be a path on the target, beginning with /.`);
    if (playlistFormat(path)) return learnTitle(site, path, this.#maxBitrate);
    const url = site.url(path);
    const found = await site.attempt(url, () => indexOverHttp(url, site.headers));
    if ('index' in found) return { kind: 'file', path, index: found.index };
    this.unindexed.set(name, found.unindexed);
    const { size } = await site.attempt(url, () => httpSource(url, site.headers));
    return { kind: 'file', path, index: positionalIndex(size) };
  }
}
