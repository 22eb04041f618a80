import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Command } from 'commander';
import { CliError, inUnit, wholeBetween } from '../../loadgen/options.ts';
import { bitrate, duration } from '../../worker/common/units.ts';
import { FILMS, makeFilms } from '../demo/films.ts';
import { isPortFree, startDemo } from '../demo/stack.ts';
import { exitOnSignal, explainListenFailure } from './listening.ts';

interface Flags {
  port?: number;
  delay?: number;
  rate?: number;
  dir?: string;
}

const USUAL_PORT = 8787;
/** Films that are drawn differently go in the next version's folder. */
const FILMS_DIR = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'snapseek', 'demo-v2');

/** Redraws one line on a terminal, and elsewhere prints a line for each tenth. */
function progressPrinter(dir: string): (share: number) => void {
  const { isTTY } = process.stderr;
  const step = isTTY ? 1 : 10;
  let shown = -1;
  return (share) => {
    const percent = Math.floor((share * 100) / step) * step;
    if (percent === shown) return;
    if (shown < 0) console.error(`Making the demo's videos, this once, in ${dir}`);
    shown = percent;
    const bar = `[${'#'.repeat(percent / 5).padEnd(20)}] ${percent}%`;
    process.stderr.write(isTTY && percent < 100 ? `${bar}\r` : `${bar}\n`);
  };
}

/** False if the user stopped it. */
async function prepareFilms(dir: string): Promise<boolean> {
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.once(signal, () => stop.abort());
  try {
    await makeFilms(FILMS, dir, { signal: stop.signal, onProgress: progressPrinter(dir) });
  } catch (error) {
    if (error instanceof Error && 'syscall' in error) {
      throw new CliError(`Cannot write the videos: ${error.message}. Name another folder with --dir.`);
    }
    if (!stop.signal.aborted) throw error;
  }
  return !stop.signal.aborted;
}

export function define(command: Command): void {
  command
    .option('--port <number>', `the port on 127.0.0.1 (default: ${USUAL_PORT}, or a free one)`, wholeBetween(0, 65_535))
    .option('--delay <duration>', "the origin's wait before each reply (default: 300ms)", inUnit(duration))
    .option('--rate <bitrate>', "the origin's rate for each connection (default: 20Mbps)", inUnit(bitrate))
    .option('--dir <folder>', `where the videos are kept (default: ${FILMS_DIR})`)
    .action(async ({ port: chosenPort, delay = 0.3, rate = 20e6, dir = FILMS_DIR }: Flags) => {
      if (rate === 0) throw new CliError('--rate must be more than 0.');
      if (!(await prepareFilms(dir))) return;
      exitOnSignal();
      console.error('Starting a slow origin and the edge, and warming the videos');
      const port = chosenPort ?? ((await isPortFree(USUAL_PORT)) ? USUAL_PORT : 0);
      const options = { films: FILMS, dir, port, delaySeconds: delay, bitsPerSecond: rate };
      const { url } = await startDemo(options).catch(explainListenFailure(port));
      console.log(`\nOpen ${url} in a browser. Ctrl-C stops the demo.`);
    });
}
