import { type Command, Option } from 'commander';
import { CliError, EXIT_FAILED, inUnit, wholeBetween } from '../../loadgen/options.ts';
import { duration, formatBytes } from '../../worker/common/units.ts';
import { addAdminFlags } from '../admin/client.ts';
import { readPathList, srcOfArgument } from '../admin/paths.ts';
import { type Warmed, type WarmOptions, warmAll } from '../admin/warm.ts';

export function define(command: Command): void {
  const timeout = new Option('--timeout <duration>', 'the longest wait for one video').argParser(inUnit(duration));
  addAdminFlags(command)
    .argument('[path...]', 'such as /films/one.mp4')
    .option('--list <file>', 'a file with one path a line')
    .option('--concurrency <number>', 'videos at a time', wholeBetween(1, 32), 4)
    .addOption(timeout.default(600, '10min'))
    .option('--no-wait', 'only ask; the edge fills in its own time')
    .action(async (named: string[], flags: WarmOptions & { list?: string }) => {
      const listed = flags.list === undefined ? [] : await readPathList(flags.list, flags.target);
      const paths = [...new Set([...named.map((text) => srcOfArgument(text, flags.target)), ...listed])];
      if (paths.length === 0) throw new CliError('Name some paths, or a --list that has some.');

      console.error(`Warming ${paths.length} video(s) at ${flags.target}`);
      const videos = await warmAll(paths, flags, (outcome, finished) => {
        console.error(`[${finished}/${paths.length}] ${outcome.src}: ${describe(outcome)}`);
      });
      const failed = videos.filter((video) => 'error' in video).length;
      const summary = `${paths.length - failed} ${flags.wait ? 'warmed' : 'asked for'}, ${failed} failed.`;
      console.log(flags.json ? JSON.stringify({ version: 1, failed, videos }, null, 2) : summary);
      if (failed > 0) process.exitCode = EXIT_FAILED;
    });
}

function describe(outcome: Warmed): string {
  if ('error' in outcome) return `FAILED. ${outcome.error}`;
  if (!outcome.done) return 'queued';
  const leftOut = outcome.leftOut?.length ? `; left out: ${outcome.leftOut.join(', ')}` : '';
  return `${formatBytes(outcome.storedBytes)} kept of ${formatBytes(outcome.size)}${leftOut}`;
}
