import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { CliError } from '../../loadgen/options.ts';
import { checkWritable, writeFolder } from '../../loadgen/trace/folder.ts';
import { printReading, several } from '../../loadgen/trace/reading.ts';
import { readRecording } from '../../loadgen/trace/recording.ts';
import { type AdminFlags, addAdminFlags, callAdmin } from '../admin/client.ts';

interface Flags extends AdminFlags {
  readonly out?: string;
  readonly erase?: boolean;
}

async function save(flags: Flags, out: string): Promise<void> {
  await checkWritable(out);
  const { workload, reading, percent } = await readRecording((after) =>
    callAdmin(flags, 'GET', 'recording', { after }),
  );
  const manifest = writeFolder(out, workload, { source: 'recording', percent });
  printReading(reading);
  const { sessions, seeks, videos } = manifest.totals;
  const saved = `Saved ${several(sessions, 'session')} with ${several(seeks, 'seek')} on ${several(videos, 'video')}.`;
  console.log(
    flags.json
      ? JSON.stringify(manifest, null, 2)
      : `${saved}\nFor settings, run: snapseek simulate --trace ${resolve(out)}`,
  );
}

async function run(flags: Flags): Promise<void> {
  if (flags.out !== undefined) return save(flags, flags.out);
  if (!flags.erase) throw new CliError('Give --out DIR to save the recording, or --erase to delete it from the edge.');
  await callAdmin(flags, 'POST', 'recording/erase');
  console.log(flags.json ? JSON.stringify({ version: 1, erased: true }) : 'The recording is erased.');
}

export function define(command: Command): void {
  addAdminFlags(command)
    .option('--out <dir>', 'where to write events.csv, videos.csv and workload.json')
    .addOption(new Option('--erase', 'delete the recording from the edge').conflicts('out'))
    .action(run);
}
