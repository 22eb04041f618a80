import { KiB, MiB } from '../../../worker/common/units.ts';
import { Layout } from '../../../worker/layout/layout.ts';
import { playlistFormat } from '../../../worker/media/playlist-names.ts';
import { CliError } from '../../options.ts';
import { counted, LIMITS } from '../input/limits.ts';
import { numbered } from '../reshape.ts';
import { SessionList } from '../sessions.ts';
import { compareText, Sorter } from '../sorter.ts';
import { type CatalogueEntry, toMillisecond, type Workload } from '../trace.ts';
import { FileVisit, readsPictures } from './file-visit.ts';
import type { MediaStore } from './media-store.ts';
import { readLogs } from './read-log.ts';
import { ImportReport, type Omission } from './report.ts';
import { isSegmentName, type MediaRequest, mediaRequest } from './requests.ts';
import { type SegmentRequest, TitleVisit } from './title-visit.ts';
import { segmentsRead, type TitleFile, Titles } from './titles.ts';
import { Visits } from './visits.ts';

interface ImportOptions {
  readonly media: MediaStore;
  /** Query parameters that tell one video from another. */
  readonly keepQuery?: readonly string[] | undefined;
  readonly skipBadLines?: boolean | undefined;
}

/** A shorter read is a probe, such as Safari's two bytes. */
const LEAST_PLAY_BYTES = KiB;
/** A player asks for ranges, and takes no more of a large file than it will soon play. */
const DOWNLOAD = { leastBytes: 32 * MiB, leastSpeed: 4 };

/** A file whose tags were edited since has nearly the same size, and its pictures lie nearly where they did. */
const SAME_FILE = 0.001;

type Item = MediaRequest | TitleFile;

const isTitleFile = (item: Item) => 'title' in item;

/** By path, so that one index is held at a time. What a title says of a file comes before the file's requests. */
function byPath(a: Item, b: Item): number {
  const order = compareText(a.path, b.path);
  if (order || isTitleFile(a) || isTitleFile(b)) return order || Number(isTitleFile(b)) - Number(isTitleFile(a));
  return compareText(a.viewer, b.viewer) || a.began - b.began || a.start - b.start;
}

function checkVideoCount(count: number): void {
  if (count > LIMITS.videos) throw new CliError(`The limit is ${counted(LIMITS.videos)} videos and playlists.`);
}

function omissionOf(
  { size, sent, length, isWhole, began, ended }: MediaRequest,
  { index }: Layout,
): Omission | undefined {
  if (size !== undefined && Math.abs(size / index.size - 1) > SAME_FILE) return 'otherVersion';
  if (length !== undefined && length < Math.min(LEAST_PLAY_BYTES, index.size)) return 'probe';
  const isHasty = (ended - began) * DOWNLOAD.leastSpeed < index.duration;
  return isWhole && sent >= Math.max(index.size, DOWNLOAD.leastBytes) && isHasty ? 'download' : undefined;
}

class LogImport {
  readonly report = new ImportReport();
  readonly sessions = new SessionList();
  readonly catalogue: CatalogueEntry[] = [];
  readonly #options: ImportOptions;
  readonly #titles = new Titles();
  readonly #items = new Sorter<Item>(byPath, {
    weigh: (item) => 1 + item.path.length / 200 + (isTitleFile(item) ? item.segments.length : 0),
  });
  readonly #segments = new Sorter<SegmentRequest>(
    (a, b) => compareText(a.title, b.title) || compareText(a.viewer, b.viewer) || a.began - b.began || a.time - b.time,
    { weigh: ({ title }) => 1 + title.length / 200 },
  );
  readonly #partial = { withRange: 0, without: 0 };

  constructor(options: ImportOptions) {
    this.#options = options;
  }

  async gather(paths: readonly string[]): Promise<void> {
    const { media, keepQuery = [], skipBadLines } = this.#options;
    const { report } = this;
    let isLacking = false;
    await readLogs(paths, {
      skipBadLines,
      entry: (entry) => {
        const request = mediaRequest(entry, keepQuery);
        if (typeof request === 'string') report.leftOut[request]++;
        else if (playlistFormat(request.path)) this.#titles.notePlaylist(request.path);
        else {
          this.#items.add(request);
          isLacking ||= request.lacks !== undefined;
          if (!request.isWhole) this.#partial[request.lacks === 'range' ? 'without' : 'withRange']++;
        }
        checkVideoCount(this.#titles.playlistCount);
      },
      server({ name, advice }) {
        report.noteServer(name, isLacking ? advice : undefined);
        isLacking = false;
      },
      badLine: ({ message }) => report.noteUnread('badLine', message),
      stray: (message) => report.noteUnread('stray', message),
    });
    for await (const file of this.#titles.files(media, keepQuery, report)) this.#items.add(file);
  }

  /** Follows the viewers of plain files, and sets aside the requests for titles' segments. */
  async followFiles(): Promise<void> {
    const { report } = this;
    const visits = new Visits<MediaRequest>(this.sessions, report);
    // Whole replies alone would give a false picture of a log that has no ranges.
    const hasNoRanges = this.#partial.without > 0 && this.#partial.withRange === 0;
    const entries: CatalogueEntry[] = [];
    let titleFile: TitleFile | undefined;
    let file: { path: string; layout: Layout | Omission } | undefined;

    for (const item of this.#items) {
      const { path } = item;
      if (isTitleFile(item)) {
        if (titleFile?.path !== path) titleFile = item;
      } else if (titleFile?.path === path) this.#setAside(item, titleFile);
      else if (isSegmentName(path)) report.leftOut.segment++;
      else if (item.lacks || hasNoRanges) report.leftOut.noRange++;
      else {
        if (file?.path !== path) file = { path, layout: await this.#layoutOf(path, entries) };
        if (typeof file.layout === 'string') report.leftOut[file.layout]++;
        else this.#follow(item, file.layout, visits);
      }
    }
    visits.end();
    for (const entry of entries) if (visits.watched.has(entry.video)) this.catalogue.push(entry);
  }

  followTitles(): void {
    const visits = new Visits<SegmentRequest>(this.sessions, this.report);
    const entryOf = (title: string) => this.#titles.entries.get(title) as CatalogueEntry;
    for (const request of this.#segments) {
      visits.add(request.title, request, () => new TitleVisit(entryOf(request.title).duration, request));
    }
    visits.end();
    for (const title of visits.watched) this.catalogue.push(entryOf(title));
  }

  #follow(request: MediaRequest, layout: Layout, visits: Visits<MediaRequest>): void {
    const omission = omissionOf(request, layout);
    if (!omission && (request.size ?? layout.index.size) !== layout.index.size) this.report.noteResized(request.path);
    if (omission) this.report.leftOut[omission]++;
    else if (readsPictures(layout, request)) visits.add(request.path, request, () => new FileVisit(layout, request));
    else this.report.used++;
  }

  #setAside({ start, sent, lacks, viewer, began }: MediaRequest, file: TitleFile): void {
    const read = segmentsRead(file, start, sent);
    if (lacks === 'range' && file.segments[0]?.range) this.report.leftOut.noRange++;
    else if (read) this.#segments.add({ ...read, title: file.title, viewer, began });
    else this.report.used++;
  }

  async #layoutOf(video: string, entries: CatalogueEntry[]): Promise<Layout | Omission> {
    const indexing = await this.#options.media.index(video);
    const isPlainMp4 = 'index' in indexing && indexing.index.format === 'mp4';
    if (!isPlainMp4 && this.#titles.mayBeOfUnread(video)) return 'segment';
    if ('unindexed' in indexing) {
      this.report.noteUnindexed(video, indexing.unindexed);
      return 'unindexed';
    }
    const { duration, size } = indexing.index;
    checkVideoCount(
      entries.push({ video, duration: toMillisecond(duration), bitrate: Math.round((size * 8) / duration) }),
    );
    return new Layout(indexing.index, { seconds: duration });
  }
}

/** Rebuilds viewers' sessions from access logs (files or folders, in any order), in bounded memory. */
export async function importLogs(
  paths: readonly string[],
  options: ImportOptions,
): Promise<{ workload: Workload; report: ImportReport }> {
  const work = new LogImport(options);
  await work.gather(paths);
  await work.followFiles();
  work.followTitles();
  const { sessions, catalogue, report } = work;
  if (sessions.count === 0) throw report.noViewers();
  return { workload: numbered(sessions.toWorkload(`${report.formats.join(' and ')} log`, catalogue)), report };
}
