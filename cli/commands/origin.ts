import { statSync } from 'node:fs';
import type { Command } from 'commander';
import { CliError, inUnit, wholeBetween } from '../../loadgen/options.ts';
import { readCatalogue } from '../../loadgen/trace/read-trace.ts';
import { bitrate, duration } from '../../worker/common/units.ts';
import { startOrigin } from '../origin/server.ts';
import { exitOnSignal, explainListenFailure, hostOption } from './listening.ts';

interface Flags {
  videos?: string;
  host: string;
  port: number;
  delay?: number;
  rate?: number;
}

export function define(command: Command): void {
  command
    .argument('[dir]', 'the folder to serve')
    .option('--videos <file>', 'also serve a made-up MP4 for each row of this videos.csv')
    .addOption(hostOption())
    .option('--port <number>', 'the port; 0 takes any free one', wholeBetween(0, 65_535), 8788)
    .option('--delay <duration>', 'the wait before each reply, such as 150ms', inUnit(duration))
    .option('--rate <bitrate>', 'the rate of each connection, such as 20Mbps', inUnit(bitrate))
    .action(async (dir: string | undefined, { videos, host, port, delay, rate }: Flags) => {
      if (dir === undefined && videos === undefined) throw new CliError('Name a folder, or --videos, or both.');
      if (dir !== undefined && !statSync(dir, { throwIfNoEntry: false })?.isDirectory()) {
        throw new CliError(`${dir} is not a folder.`);
      }
      if (rate === 0) throw new CliError('--rate must be more than 0. Leave it out for no limit.');

      const catalogue = videos === undefined ? undefined : await readCatalogue(videos);
      const options = { dir, catalogue, host, port, delaySeconds: delay, bitsPerSecond: rate };
      const { url } = await startOrigin(options).catch(explainListenFailure(port));
      exitOnSignal();
      console.log(`The origin is at ${url}`);
      if (catalogue) console.log(`Its ${catalogue.length} made-up videos are listed at ${url}/videos.csv`);
    });
}
