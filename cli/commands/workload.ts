import { dirname, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { CliError, repeated } from '../../loadgen/options.ts';
import { formatTable } from '../../loadgen/report/text-table.ts';
import { checkWritable, EVENTS_FILE, writeFolder } from '../../loadgen/trace/folder.ts';
import { counted } from '../../loadgen/trace/input/limits.ts';
import { importLogs } from '../../loadgen/trace/logs/import-logs.ts';
import { mediaStore } from '../../loadgen/trace/logs/media-store.ts';
import type { ImportReport } from '../../loadgen/trace/logs/report.ts';
import { readCatalogue } from '../../loadgen/trace/read-trace.ts';
import { describeReading, printReading, type Reading } from '../../loadgen/trace/reading.ts';
import { mapOnto } from '../../loadgen/trace/reshape.ts';
import type { Workload } from '../../loadgen/trace/trace.ts';
import {
  addWorkloadFlags,
  openWorkload,
  parametersOf,
  retime,
  type WorkloadFlags,
} from '../../loadgen/workload/flags.ts';
import type { WorkloadParameters } from '../../loadgen/workload/parameters.ts';

interface Flags extends WorkloadFlags {
  readonly out: string;
  readonly onto?: string;
  readonly log?: string[];
  readonly media?: string;
  readonly keepQuery?: string[];
  readonly skipBadLines?: boolean;
  readonly json?: boolean;
}

/** The workload, and what `workload.json` records of where it came from. */
interface Opened {
  readonly workload: Workload;
  readonly source: 'generated' | 'trace' | 'log';
  readonly parameters?: WorkloadParameters;
  readonly requests?: ImportReport;
  readonly reading?: Reading | undefined;
}

async function open(flags: Flags): Promise<Opened> {
  const { log, media, trace } = flags;
  const onto = flags.onto === undefined ? undefined : await readCatalogue(flags.onto, flags);
  if (log) {
    if (media === undefined) throw new CliError('--log needs --media: the URL or the folder that has the videos.');
    const { workload, report } = await importLogs(log, { ...flags, media: mediaStore(media) });
    const reading = report.reading(workload.sessionCount);
    return {
      workload: retime(onto ? mapOnto(workload, onto) : workload, flags),
      source: 'log',
      requests: report,
      reading,
    };
  }
  if (media ?? flags.keepQuery ?? flags.skipBadLines) {
    throw new CliError('--media, --keep-query and --skip-bad-lines need --log.');
  }
  if (trace !== undefined && [resolve(trace), resolve(dirname(trace))].includes(resolve(flags.out))) {
    throw new CliError('--out is the folder of the trace, which would be lost. Choose another.');
  }
  const readings: Reading[] = [];
  const workload = await openWorkload({ ...flags, onRead: (reading) => readings.push(reading) }, onto);
  if (trace !== undefined) return { workload, source: 'trace', reading: readings[0] };
  return { workload, source: 'generated', parameters: parametersOf(flags, workload.catalogue.length) };
}

async function run(flags: Flags): Promise<void> {
  await checkWritable(flags.out);
  const { workload, reading, ...source } = await open(flags);
  const manifest = writeFolder(flags.out, workload, { ...source, maxGap: flags.maxGap, speed: flags.speed });
  if (flags.json) {
    if (reading) printReading(reading);
    return console.log(JSON.stringify(manifest, null, 2));
  }

  const totals = Object.entries(manifest.totals).map(([name, count]) => [name, counted(Math.round(count))]);
  console.log(workload.label);
  console.log(formatTable(totals));
  if (reading) console.log(describeReading(reading));
  console.log(`Replay it with --trace ${resolve(flags.out, EVENTS_FILE)}`);
}

export function define(command: Command): void {
  command
    .requiredOption('--out <dir>', 'where to write events.csv, videos.csv and workload.json')
    .option('--onto <file>', 'move the viewers onto the videos in this videos.csv')
    .option('--json', 'print workload.json in place of the summary');
  addWorkloadFlags(command)
    .optionsGroup('Access logs:')
    .addOption(
      new Option('--log <paths...>', 'access logs of a web server or a CDN: files or folders').conflicts([
        'trace',
        'videos',
      ]),
    )
    .option('--media <url|dir>', "where the log's videos and playlists are, to turn requests into times")
    .option('--keep-query <name>', 'a query parameter that names the video; repeatable', repeated)
    .option('--skip-bad-lines', 'count unreadable lines in place of stopping')
    .action(run);
}
