import { closeSync, existsSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as v from 'valibot';
import { CliError, EXIT_FAILED } from '../options.ts';
import { csvLine } from '../report/csv.ts';
import { eventsOf } from './events.ts';
import type { Workload } from './trace.ts';

export const EVENTS_FILE = 'events.csv';
export const CATALOGUE_FILE = 'videos.csv';
const MANIFEST_FILE = 'workload.json';

const FORMAT = 'snapseek-workload';
const VERSION = 1;
const Manifest = v.pipe(v.string(), v.parseJson(), v.object({ format: v.literal(FORMAT), version: v.number() }));

const WRITE_LENGTH = 65_536;

/** Whether Snapseek wrote the folder. One from a newer version is refused. */
export async function checkFolderVersion(folder: string): Promise<boolean> {
  const path = join(folder, MANIFEST_FILE);
  const manifest = v.safeParse(Manifest, await readFile(path, 'utf8').catch(() => ''));
  if (manifest.success && manifest.output.version > VERSION) {
    throw new CliError(
      `${path} is of version ${manifest.output.version}; this Snapseek reads up to ${VERSION}. Upgrade it.`,
    );
  }
  return manifest.success;
}

/** Refuses a folder in which {@link writeFolder} would replace a file that it did not write. */
export async function checkWritable(folder: string): Promise<void> {
  const taken = [EVENTS_FILE, CATALOGUE_FILE, MANIFEST_FILE].find((name) => existsSync(join(folder, name)));
  if (taken && !(await checkFolderVersion(folder))) {
    throw new CliError(`${join(folder, taken)} exists, and Snapseek did not write it. Choose another --out.`);
  }
}

function writeLines(path: string, lines: Iterable<string>): void {
  const file = openSync(path, 'w');
  try {
    let text = '';
    for (const line of lines) {
      text += line;
      if (text.length < WRITE_LENGTH) continue;
      writeFileSync(file, text);
      text = '';
    }
    writeFileSync(file, text);
  } finally {
    closeSync(file);
  }
}

export interface Totals {
  videos: number;
  sessions: number;
  events: number;
  seeks: number;
  /** From the first event to the last. */
  seconds: number;
}

/** Writes the trace, its catalogue and a record of their `source`. A failure leaves any earlier files as they were. */
export function writeFolder<Source extends object>(folder: string, workload: Workload, source: Source) {
  const totals: Totals = {
    videos: workload.catalogue.length,
    sessions: workload.sessionCount,
    events: 0,
    seeks: 0,
    seconds: 0,
  };
  const manifest = { format: FORMAT, version: VERSION, label: workload.label, ...source, totals };

  function* eventLines(): Generator<string> {
    yield csvLine(['t_s', 'session', 'video', 'event', 'from_s', 'to_s']);
    for (const { t, session, video, event, from, to } of eventsOf(workload.sessions)) {
      totals.events++;
      totals.seeks += Number(event === 'seek');
      totals.seconds = t;
      yield csvLine([t, session, video, event, from, to]);
    }
  }
  const videoRows = workload.catalogue.map(({ video, duration, bitrate }) => [video, duration, bitrate]);
  const draft = (name: string) => join(folder, `.${name}.${process.pid}`);
  const names = [MANIFEST_FILE, CATALOGUE_FILE, EVENTS_FILE];

  try {
    mkdirSync(folder, { recursive: true });
    writeLines(draft(EVENTS_FILE), eventLines());
    writeLines(draft(CATALOGUE_FILE), [['video', 'duration_s', 'bitrate_bps'], ...videoRows].map(csvLine));
    writeLines(draft(MANIFEST_FILE), [`${JSON.stringify(manifest, null, 2)}\n`]);
    for (const name of names) renameSync(draft(name), join(folder, name));
  } catch (error) {
    for (const path of names.map(draft).filter(existsSync)) rmSync(path);
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new CliError(`Cannot write to ${folder}: ${error.message}.`, EXIT_FAILED);
  }
  return manifest;
}
