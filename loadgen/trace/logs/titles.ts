import type { Extent } from '../../../worker/common/extent.ts';
import type { SegmentRead } from '../../../worker/layout/viewers.ts';
import { folderOf } from '../../../worker/media/playlist-names.ts';
import type { Title } from '../../../worker/media/title-index.ts';
import { type CatalogueEntry, DEFAULT_BITRATE, toMillisecond } from '../trace.ts';
import type { MediaStore } from './media-store.ts';
import type { ImportReport } from './report.ts';
import { nameOfFile } from './requests.ts';

/** One file of a title. */
export interface TitleFile {
  readonly path: string;
  readonly title: string;
  /** The segments in it that show the playhead, in order. None in audio beside video, or in an init segment. */
  readonly segments: readonly (SegmentRead & { readonly range?: Extent | undefined })[];
}

/** The best picture with its sound, which is what a load run plays. */
function bitrateOf({ renditions }: Title): number {
  const most = (kind: string) =>
    Math.max(0, ...renditions.filter((one) => one.kind === kind).map((one) => one.bandwidth));
  return Math.round(most('video') + most('audio')) || DEFAULT_BITRATE;
}

function filesOf(title: Title, nameOf: (url: string) => string): TitleFile[] {
  const files = new Map<string, TitleFile['segments'][number][]>();
  const fileAt = (url: string) => files.get(url) ?? (files.set(url, []).get(url) as TitleFile['segments'][number][]);
  const leading = title.renditions.some(({ kind }) => kind === 'video') ? 'video' : 'audio';
  for (const [rendition, { kind, segments }] of title.renditions.entries()) {
    for (const { url, range, time, duration, init } of segments) {
      const file = fileAt(url);
      if (kind === leading) file.push({ rendition, time, duration, range });
      if (init) fileAt(init.url);
    }
  }
  return [...files].map(([url, segments]) => ({ path: nameOf(url), title: title.url, segments }));
}

/** The HLS and DASH titles whose playlists a log has. */
export class Titles {
  readonly entries = new Map<string, CatalogueEntry>();
  /** How often each playlist was asked for. */
  readonly #playlists = new Map<string, number>();
  readonly #unreadFolders = new Set<string>();

  get playlistCount(): number {
    return this.#playlists.size;
  }

  notePlaylist(path: string): void {
    this.#playlists.set(path, (this.#playlists.get(path) ?? 0) + 1);
  }

  /** Whether a file lies beside, or a folder below, a playlist that could not be read. */
  mayBeOfUnread(path: string): boolean {
    const folder = folderOf(path);
    return this.#unreadFolders.has(folder) || this.#unreadFolders.has(folderOf(folder.slice(0, -1)));
  }

  /** Reads one title at a time, the most asked for first. A media playlist is a title only if no master lists it. */
  async *files(media: MediaStore, keptQuery: readonly string[], report: ImportReport): AsyncGenerator<TitleFile> {
    const nameOf = (url: string) => nameOfFile(url, keptQuery);
    const listed = new Set<string>();
    const playlists = [...this.#playlists].sort((a, b) => b[1] - a[1]);
    const unlisted = function* (paths: Iterable<string>) {
      for (const path of paths) if (!listed.has(path)) yield path;
    };
    const lone: string[] = [];
    for (const path of unlisted(playlists.map(([name]) => name))) {
      const title = await this.#read(path, media, report);
      if (title?.renditions.some(({ id }) => id === path)) lone.push(path);
      else if (title) yield* this.#take(title, listed, nameOf);
    }
    for (const path of unlisted(lone)) {
      const title = await this.#read(path, media, report);
      if (title) yield* this.#take(title, listed, nameOf);
    }
    for (const [path, count] of playlists) {
      if (listed.has(path)) report.used += count;
      else report.leftOut.segment += count;
    }
  }

  async #read(path: string, media: MediaStore, report: ImportReport): Promise<Title | undefined> {
    const found = await media.title(path);
    if ('title' in found) return found.title;
    report.noteUnindexed(path, found.unindexed);
    this.#unreadFolders.add(folderOf(path));
    return undefined;
  }

  #take(title: Title, listed: Set<string>, nameOf: (url: string) => string): TitleFile[] {
    listed.add(title.url);
    for (const { listings } of title.renditions) for (const { url } of listings) listed.add(nameOf(url));
    this.entries.set(title.url, {
      video: title.url,
      duration: toMillisecond(title.duration),
      bitrate: bitrateOf(title),
    });
    return filesOf(title, nameOf);
  }
}

/** The segments that a read covers. A player may ask for several in one range. */
export function segmentsRead({ segments }: TitleFile, start: number, sent: number): SegmentRead | undefined {
  const end = start + Math.max(1, sent);
  const read = segments.filter(({ range }) => !range || (range.start < end && start < range.end));
  const [first, last] = [read[0], read.at(-1)];
  if (!first || !last) return undefined;
  // A file that a playlist lists twice is taken at its first place.
  const until = first.range ? last.time + last.duration : first.time + first.duration;
  return { rendition: first.rendition, time: first.time, duration: until - first.time };
}
