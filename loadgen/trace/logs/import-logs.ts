import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Layout } from '../../../worker/layout/layout.ts';
import { CliError } from '../../options.ts';
import { counted, LIMITS } from '../input/limits.ts';
import { quoted } from '../input/problem.ts';
import { numbered } from '../reshape.ts';
import { SessionList } from '../sessions.ts';
import { compareText, Sorter } from '../sorter.ts';
import { type CatalogueEntry, toMillisecond, type Workload } from '../trace.ts';
import type { MediaStore } from './media-store.ts';
import { readLog } from './read-log.ts';
import { type MediaRequest, mediaRequest, type Omission } from './requests.ts';
import { readsPictures, Viewing } from './viewing.ts';

interface ImportOptions {
  readonly media: MediaStore;
  /** Query parameters that tell one video from another. */
  readonly keepQuery?: readonly string[] | undefined;
  readonly skipBadLines?: boolean | undefined;
}

/** What became of a log's requests. */
export interface ImportReport {
  readonly formats: string[];
  used: number;
  readonly leftOut: Record<Omission | 'badLine' | 'unindexed' | 'otherVersion', number>;
  /** The first few videos that could not be indexed. */
  readonly unindexed: { video: string; reason: string }[];
}

const MAX_UNINDEXED_LISTED = 10;

function filesIn(path: string): string[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path];
  const names = readdirSync(path).filter((name) => !name.startsWith('.'));
  return names.sort().flatMap((name) => filesIn(join(path, name)));
}

/** Sorted by video, so that one index is held at a time, then by viewer and time. */
async function gather(paths: readonly string[], options: ImportOptions, report: ImportReport) {
  const requests = new Sorter<MediaRequest>(
    (a, b) =>
      compareText(a.video, b.video) || compareText(a.viewer, b.viewer) || a.began - b.began || a.start - b.start,
    { weigh: ({ video }) => 1 + video.length / 200 },
  );
  let rangeAdvice = '';
  let ranges = 0;
  for (const path of paths.flatMap(filesIn)) {
    await readLog(path, {
      entry(entry, format) {
        if (!report.formats.includes(format.name)) report.formats.push(format.name);
        const request = mediaRequest(entry, options.keepQuery ?? []);
        if (typeof request === 'string') report.leftOut[request]++;
        else requests.add(request);
        if (request === 'noRange') rangeAdvice = format.rangeAdvice;
        ranges += Number(entry.range !== undefined);
      },
      badLine(error) {
        if (!options.skipBadLines)
          throw new CliError(`${error.message}\nTo pass over such lines, add --skip-bad-lines.`);
        report.leftOut.badLine++;
      },
    });
  }
  if (rangeAdvice && ranges === 0)
    throw new CliError(`The log has partial replies, but not their ranges. ${rangeAdvice}`);
  return requests;
}

function nothingUsable({ leftOut, unindexed: [first] }: ImportReport): CliError {
  if (first)
    return new CliError(`No video in the log could be indexed from --media. ${quoted(first.video)}: ${first.reason}`);
  if (leftOut.otherVersion > 0) return new CliError('The files in --media are not of the sizes that the log records.');
  const segments = leftOut.segment > 0 ? ' HLS and DASH segments are not imported.' : '';
  return new CliError(`The log has no readable request for an MP4 or WebM file.${segments}`);
}

/** Rebuilds viewers' sessions from access logs (files or folders, in any order), in bounded memory. */
export async function importLogs(
  paths: readonly string[],
  options: ImportOptions,
): Promise<{ workload: Workload; report: ImportReport }> {
  const leftOut = { notVideo: 0, segment: 0, unanswered: 0, noRange: 0, badLine: 0, unindexed: 0, otherVersion: 0 };
  const report: ImportReport = { formats: [], used: 0, leftOut, unindexed: [] };
  const sessions = new SessionList();
  const catalogue: CatalogueEntry[] = [];
  let layout: Layout | undefined;
  let viewing: Viewing | undefined;
  let last = { video: '', viewer: '' };

  async function layoutOf(video: string): Promise<Layout | undefined> {
    const indexing = await options.media(video);
    if ('unindexed' in indexing) {
      if (report.unindexed.length < MAX_UNINDEXED_LISTED) report.unindexed.push({ video, reason: indexing.unindexed });
      return undefined;
    }
    const { duration, size } = indexing.index;
    catalogue.push({ video, duration: toMillisecond(duration), bitrate: Math.round((size * 8) / duration) });
    if (catalogue.length > LIMITS.videos) throw new CliError(`The limit is ${counted(LIMITS.videos)} videos.`);
    return new Layout(indexing.index, { seconds: duration });
  }
  function endViewing(): void {
    if (viewing) sessions.add({ id: '', video: last.video, startsAt: viewing.began, actions: viewing.finish() });
    viewing = undefined;
  }

  for (const request of await gather(paths, options, report)) {
    if (request.video !== last.video || request.viewer !== last.viewer) endViewing();
    if (request.video !== last.video) layout = await layoutOf(request.video);
    last = request;
    if (!layout) leftOut.unindexed++;
    else if (request.size !== undefined && request.size !== layout.index.size) leftOut.otherVersion++;
    else {
      report.used++;
      if (!readsPictures(layout, request) || viewing?.accepts(request)) continue;
      endViewing();
      viewing = new Viewing(layout, request);
    }
  }
  endViewing();
  if (sessions.count === 0) throw nothingUsable(report);
  return { workload: numbered(sessions.toWorkload(`${report.formats.join(' and ')} log`, catalogue)), report };
}
