import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Lru } from '../../worker/common/lru.ts';
import { CliError } from '../options.ts';
import { ClockCheck } from './clock-check.ts';
import { CATALOGUE_FILE, checkFolderVersion, EVENTS_FILE } from './folder.ts';
import { titleKey } from './input/header.ts';
import { counted, LIMITS } from './input/limits.ts';
import { nameKey } from './input/names.ts';
import { lineError, quoted } from './input/problem.ts';
import { readTable } from './input/table.ts';
import type { Dialect } from './input/values.ts';
import { type ChosenColumns, COLUMNS, PERSON_TITLES } from './players/columns.ts';
import { type ChosenEvents, type Meaning, meaningOf } from './players/event-names.ts';
import { type PlayerEvent, playerEventIn } from './players/player-event.ts';
import { actionsOf } from './players/playhead.ts';
import { PROFILES } from './players/profiles.ts';
import { Tally } from './players/tally.ts';
import { TraceVideos } from './players/trace-videos.ts';
import { playedPart, visitsIn } from './players/visits.ts';
import { readCatalogue } from './read-catalogue.ts';
import { type Reading, several } from './reading.ts';
import { numbered } from './reshape.ts';
import { SessionList } from './sessions.ts';
import { compareText, Sorter } from './sorter.ts';
import type { CatalogueEntry, Workload } from './trace.ts';

export { readCatalogue };

export interface TraceOptions extends Dialect {
  readonly column?: ChosenColumns | undefined;
  readonly event?: ChosenEvents | undefined;
  /** Whether a jump in position that no event calls a seek is one. */
  readonly jumps?: 'seeks' | 'noise' | undefined;
}

interface Row extends PlayerEvent {
  readonly line: number;
}

const REMEMBERED_NAMES = 1000;
/** A table in Snapseek's layout with fewer jumps than this for each seek names its seeks, and has some wrong positions. */
const NOISE_SHARE = 0.05;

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
  if (group.length > 0) yield group;
}

async function videosOf(path: string, given: readonly CatalogueEntry[] | undefined, dialect: Dialect) {
  if (given) return new TraceVideos(given, 'the catalogue');
  const beside = join(dirname(path), CATALOGUE_FILE);
  const listed = existsSync(beside) ? await readCatalogue(beside, dialect) : undefined;
  return new TraceVideos(listed, `the ${CATALOGUE_FILE} beside it`);
}

/** `rows` are sorted by session and video. `asides` counts those that say nothing of a playhead. */
async function readRows(path: string, options: TraceOptions, videos: TraceVideos) {
  const [clock, asides] = [new ClockCheck(), new Tally()];
  let count = 0;
  const rows = new Sorter<Row>((a, b) => compareText(a.session, b.session) || compareText(a.video, b.video), {
    weigh: ({ session, video, name }) => 1 + (session.length + video.length + name.length) / 200,
  });
  const meanings = new Lru<string, Meaning>(REMEMBERED_NAMES);
  const meaningIn = (name: string) => {
    const known = meanings.get(name);
    if (known) return known;
    const meaning = meaningOf(name, options.event);
    meanings.set(name, meaning);
    return meaning;
  };
  const source = await readTable(path, options, {
    columns: COLUMNS,
    chosen: options.column ?? {},
    profiles: PROFILES,
    parse: (cell, values) => ({
      event: playerEventIn(cell, values, meaningIn),
      isClock: cell('t_s').text.includes(':'),
    }),
    take({ event, isClock }, line) {
      count++;
      if (!('t' in event)) return asides.leftOut(event);
      const row = { ...event, session: nameKey(event.session), video: videos.note(event), line };
      clock.noteRow(row, isClock);
      rows.add(row);
    },
  });
  if (count === 0) throw new CliError(`${path} has no events.`);
  const isOwnLayout = (['from_s', 'to_s'] as const).some((name) => source.titles.get(name) === name);
  return { path, videos, rows, count, asides, clock, source, isOwnLayout };
}

function sessionsIn(table: Awaited<ReturnType<typeof readRows>>, findsJumps: boolean) {
  const { path, videos, rows, clock, isOwnLayout } = table;
  const [sessions, tally] = [new SessionList(), new Tally(table.asides)];
  let last = { session: '', visits: 0 };
  for (const group of groupsIn(rows, path)) {
    clock.noteSession(group);
    for (const visit of visitsIn(clock.newestFirst ? group.reverse() : group, !isOwnLayout)) {
      const played = playedPart(visit);
      tally.unplayed += visit.length - played.length;
      if (!played[0]) continue;
      const { session, video, t } = played[0];
      const duration = videos.durationOf(video) ?? LIMITS.videoSeconds;
      const actions = actionsOf(played, { duration, findsJumps, observer: tally });
      last = { session, visits: session === last.session ? last.visits + 1 : 1 };
      sessions.add({ id: last.visits > 1 ? `${session}#${last.visits}` : session, video, startsAt: t, actions });
      tally.session(actions);
    }
  }
  clock.verify(path);
  tally.verify(path);
  return { sessions, tally };
}

/**
 * Reads and checks a whole trace, in any order and in bounded memory. Without a catalogue, the `videos.csv` beside it
 * is used; without that, one is inferred.
 */
export async function readTrace(
  fileOrFolder: string,
  given?: readonly CatalogueEntry[],
  options: TraceOptions = {},
): Promise<Workload & { reading: Reading }> {
  const isFolder = existsSync(fileOrFolder) && statSync(fileOrFolder).isDirectory();
  const path = isFolder ? join(fileOrFolder, EVENTS_FILE) : fileOrFolder;
  const isOurs = (await checkFolderVersion(dirname(path))) && basename(path) === EVENTS_FILE;
  const videos = await videosOf(path, given, options);
  const table = await readRows(path, options, videos);

  // Snapseek names every seek that it writes, and may have shortened the waits between them.
  const first = sessionsIn(table, (options.jumps ?? (isOurs ? 'noise' : 'seeks')) === 'seeks');
  const { inferredSeeks: jumps, seeks } = first.tally;
  const areNoise = options.jumps === undefined && table.isOwnLayout && jumps > 0 && jumps < NOISE_SHARE * seeks;
  const { sessions, tally } = areNoise ? sessionsIn(table, false) : first;

  const named = sessions.toWorkload(path, []);
  const sessionTitle = table.source.titles.get('session');
  const namesPeople = sessionTitle === undefined || PERSON_TITLES.includes(titleKey(sessionTitle));
  const { entries, inferred, notes } = videos.catalogue(named.sessions);
  if (areNoise) {
    notes.push(
      `The file names its seeks, so ${several(jumps, 'other jump')} in position count as noise. --jumps seeks takes them.`,
    );
  }
  return {
    ...(namesPeople ? numbered(named) : named),
    label: inferred ? `${path} (video lengths inferred)` : path,
    catalogue: entries,
    reading: tally.reading(path, table.count, table.source, notes),
  };
}
