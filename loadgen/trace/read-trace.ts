import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { CliError } from '../../scripts/cli/options.ts';
import { bySession, toSessions } from './sessions.ts';
import { Sorter } from './sorter.ts';
import { type CatalogueEntry, DEFAULT_BITRATE, type EventName, type TraceEvent, type Workload } from './trace.ts';

const rowsOf = (path: string) => parse<Record<string, string>>(readFileSync(path), { columns: true, bom: true });
const optional = (cell: string | undefined) => (cell ? Number(cell) : undefined);

export async function readCatalogue(path: string): Promise<CatalogueEntry[]> {
  return rowsOf(path).map((row) => ({
    video: row.video ?? '',
    duration: Number(row.duration_s),
    bitrate: optional(row.bitrate_bps) ?? DEFAULT_BITRATE,
  }));
}

/** Reads and checks a whole trace. Without a catalogue, the `videos.csv` beside it is used. */
export async function readTrace(path: string, given?: readonly CatalogueEntry[]): Promise<Workload> {
  const beside = join(dirname(path), 'videos.csv');
  const catalogue = given ?? (existsSync(beside) ? await readCatalogue(beside) : []);
  const durations = new Map(catalogue.map(({ video, duration }) => [video, duration]));
  const events = new Sorter<TraceEvent>(bySession);
  for (const { t_s, session = '', video = '', event, from_s, to_s } of rowsOf(path)) {
    if (!durations.has(video)) throw new CliError(`${path}: the video "${video}" is not in the catalogue.`);
    events.add({
      t: Number(t_s),
      session,
      video,
      event: event as EventName,
      from: optional(from_s),
      to: optional(to_s),
    });
  }
  return { label: path, catalogue, ...toSessions(events, (video) => durations.get(video) as number) };
}
