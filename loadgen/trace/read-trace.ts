import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CliError } from '../options.ts';
import { ClockCheck } from './clock-check.ts';
import { CATALOGUE_FILE, checkFolderVersion } from './folder.ts';
import { counted, LIMITS } from './input/limits.ts';
import { lineError, Problem, quoted } from './input/problem.ts';
import { readTable } from './input/table.ts';
import { type Cell, type Dialect, invalid, isEmpty, SECONDS, type Values } from './input/values.ts';
import { readCatalogue, VIDEO_COLUMN } from './read-catalogue.ts';
import { actionsOf, SessionList, visitsIn } from './sessions.ts';
import { compareText, Sorter } from './sorter.ts';
import {
  type CatalogueEntry,
  DEFAULT_BITRATE,
  EVENT_NAMES,
  type Session,
  type TraceEvent,
  type Workload,
} from './trace.ts';

export { readCatalogue };

const COLUMNS = {
  t_s: { titles: ['t', 'time', 'timestamp'], units: SECONDS },
  session: { titles: ['session', 'sessionid'] },
  video: VIDEO_COLUMN,
  event: { titles: ['event', 'eventtype', 'action'] },
  from_s: { titles: ['from'], units: SECONDS, optional: true },
  to_s: { titles: ['to'], units: SECONDS, optional: true },
};

interface Row extends TraceEvent {
  readonly line: number;
}

function eventIn(cell: (name: keyof typeof COLUMNS) => Cell, values: Values): TraceEvent {
  const position = (place: Cell) => {
    const seconds = isEmpty(place) ? undefined : values.span(place);
    if (seconds && seconds > LIMITS.videoSeconds) throw invalid(place, `at most ${LIMITS.videoSeconds / 3600} hours`);
    return seconds;
  };
  const t = values.instant(cell('t_s'));
  const name = cell('event').text.normalize('NFKC').toLowerCase();
  const event = EVENT_NAMES.find((known) => known === name);
  if (!event) throw invalid(cell('event'), `one of ${EVENT_NAMES.join(', ')}`);
  const [from, to] = [position(cell('from_s')), position(cell('to_s'))];
  if (event === 'seek' && to === undefined) throw invalid(cell('to_s'), 'the target of the seek');
  return { t, session: values.name(cell('session')), video: values.name(cell('video')), event, from, to };
}

/** Each session's rows on one video, in the file's order. */
function* groupsIn(rows: Iterable<Row>, file: string): Generator<Row[]> {
  let group: Row[] = [];
  for (const row of rows) {
    if (group[0] && (row.session !== group[0].session || row.video !== group[0].video)) {
      yield group;
      group = [];
    }
    if (group.push(row) > LIMITS.sessionEvents) {
      const limit = `the limit of ${counted(LIMITS.sessionEvents)} events`;
      throw lineError(file, row.line, `session ${quoted(row.session)} is over ${limit}.`);
    }
  }
  yield group;
}

async function catalogueBeside(path: string, dialect: Dialect): Promise<CatalogueEntry[] | undefined> {
  const beside = join(dirname(path), CATALOGUE_FILE);
  return existsSync(beside) ? readCatalogue(beside, dialect) : undefined;
}

/** Ends each video just after the furthest point that anyone reached. */
function inferredCatalogue(sessions: Iterable<Session>): CatalogueEntry[] {
  const lengths = new Map<string, number>();
  for (const { video, actions } of sessions) {
    const reached = actions.reduce((most, { from = 0, to = 0 }) => Math.max(most, from, to), 0);
    lengths.set(video, Math.max(lengths.get(video) ?? 0, Math.min(LIMITS.videoSeconds, Math.ceil(reached) + 1)));
  }
  return [...lengths].map(([video, duration]) => ({ video, duration, bitrate: DEFAULT_BITRATE }));
}

/**
 * Reads and checks a whole trace, in any order and in bounded memory. Without a catalogue, the `videos.csv` beside it
 * is used; without that, one is inferred.
 */
export async function readTrace(
  path: string,
  given?: readonly CatalogueEntry[],
  dialect: Dialect = {},
): Promise<Workload> {
  await checkFolderVersion(dirname(path));
  const listed = given ?? (await catalogueBeside(path, dialect));
  const listing = given ? 'the catalogue' : `the ${CATALOGUE_FILE} beside it`;
  // Keyed in one Unicode form, because macOS and Windows spell "é" differently.
  const videos = new Map(listed?.map((entry) => [entry.video.normalize(), entry]));
  const clock = new ClockCheck();
  const rows = new Sorter<Row>((a, b) => compareText(a.session, b.session) || compareText(a.video, b.video), {
    weigh: ({ session, video }) => 1 + (session.length + video.length) / 200,
  });

  await readTable(path, dialect, {
    columns: COLUMNS,
    parse: (cell, values) => ({ event: eventIn(cell, values), isClock: cell('t_s').text.includes(':') }),
    take({ event, isClock }, line) {
      const key = event.video.normalize();
      if (!videos.has(key)) {
        if (listed) throw new Problem(`the video ${quoted(event.video)} is not in ${listing}.`);
        if (videos.size >= LIMITS.videos) throw new Problem(`the limit is ${counted(LIMITS.videos)} videos.`);
        videos.set(key, { video: event.video, duration: LIMITS.videoSeconds, bitrate: DEFAULT_BITRATE });
      }
      const row = { ...event, video: key, line };
      clock.noteRow(row, isClock);
      rows.add(row);
    },
  });
  if (rows.count === 0) throw new CliError(`${path} has no events.`);

  const sessions = new SessionList();
  let last = { session: '', visits: 0 };
  for (const group of groupsIn(rows, path)) {
    clock.noteSession(group);
    for (const visit of visitsIn(clock.newestFirst ? group.reverse() : group)) {
      const { session, video: key, t } = visit[0] as Row;
      const { video, duration } = videos.get(key) as CatalogueEntry;
      const actions = actionsOf(visit, duration);
      last = { session, visits: session === last.session ? last.visits + 1 : 1 };
      sessions.add({ id: last.visits > 1 ? `${session}#${last.visits}` : session, video, startsAt: t, actions });
    }
  }
  clock.verify(path);

  const workload = sessions.toWorkload(path, listed ?? []);
  if (listed) return workload;
  return { ...workload, label: `${path} (video lengths inferred)`, catalogue: inferredCatalogue(workload.sessions) };
}
