import { validateHeaderName, validateHeaderValue } from 'node:http';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { httpUrl, repeated, wholeBetween } from '../../loadgen/options.ts';
import type { VideoFlags } from '../../loadgen/runner/choose-workload.ts';
import { DEFAULT_TIMEOUT, DEFAULT_WARMUP } from '../../loadgen/runner/plan.ts';
import { BUFFER_SECONDS } from '../../loadgen/simulator/seek-rules.ts';
import { HINT_KINDS, type HintKind } from '../../loadgen/viewer/host.ts';
import { addWorkloadFlags, flag, within } from '../../loadgen/workload/flags.ts';
import { bitrate, duration, percent } from '../../worker/common/units.ts';

/** Generated viewers leave after this long unless the run is sped up, so that the default run takes about a minute. */
export const USUAL_STAY = 30;
const USUAL_VIEWERS = { sessions: 60, arrivals: 2 };
const USUAL_CHANNELS = '4';
const MADE_UP_VIDEOS = ['video-length', 'length-spread', 'bitrate'];

export interface LoadFlags extends VideoFlags {
  readonly target?: string;
  readonly location?: string[];
  readonly header?: Record<string, string>;
  readonly verify?: string;
  readonly indexFrom?: string;
  readonly timeout: number;
  readonly snap: boolean;
  readonly hints?: HintKind;
  readonly buffer: number;
  readonly ranges: 'bounded' | 'open';
  readonly maxBitrate?: number;
  readonly timetable?: number;
  readonly engine: 'auto' | 'k6' | 'embedded';
  readonly exportK6?: string;
  readonly warmup: number;
  readonly threshold?: string[];
  readonly name?: string;
  readonly out?: string;
  readonly compare?: string[];
  readonly json?: boolean;
}

function header(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name = '', value = ''] = /^\s*([^:]*?)\s*:\s*(.*?)\s*$/.exec(text) ?? [];
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  } catch {
    throw new InvalidArgumentError("It must be a name, a colon and a value, such as 'Authorization: Bearer abc'.");
  }
  if (/^(range|host|connection|content-length|transfer-encoding)$/i.test(name)) {
    throw new InvalidArgumentError(`The run sets ${name} itself.`);
  }
  return { ...earlier, [name.toLowerCase()]: value };
}

const locations = (text: string, earlier?: string[]) => repeated(httpUrl(text), earlier);

function refuseMadeUp(): never {
  throw new InvalidArgumentError("It is for made-up videos, and a load run plays the target's own.");
}

const seconds = (flags: string, help: string, most: string, usual: number) =>
  flag(flags, help, within(duration, '1s', most)).default(usual, `${usual}s`);

const groups = () => ({
  'Target:': [
    flag('--target <url>', 'any HTTP server, or one video on it', httpUrl).env('SNAPSEEK_TARGET'),
    flag('--location <url>', 'a further location of the target, to share its viewers; repeatable', locations),
    flag('--video <path>', 'a video on the target, most popular first; repeatable', repeated),
    flag('--header <name: value>', 'sent to the target and the origin; repeatable', header),
    flag('--verify <origin>', 'compare every byte with this server', httpUrl),
    flag('--index-from <url>', 'read the indexes here (default: the origin, else the target)', httpUrl),
    new Option('--token <token>', "an edge's admin token, to count its fills in origin load").env('ADMIN_TOKEN'),
    seconds('--timeout <time>', 'a request fails if its reply is not whole by then', '1h', DEFAULT_TIMEOUT),
  ],
  'Viewers:': [
    new Option('--no-snap', 'seek to the exact target, even on a Snapseek edge'),
    new Option('--hints <kind>', 'which seeks to announce to an edge (default: skips, or none with --no-snap)').choices(
      HINT_KINDS,
    ),
    seconds('--buffer <time>', 'how far ahead to read', '1h', BUFFER_SECONDS),
    new Option('--ranges <kind>', 'open: bytes=N- and abandoned, as browsers do')
      .choices(['bounded', 'open'])
      .default('bounded'),
    flag(
      '--max-stay <time>',
      `leave after this long (default: ${USUAL_STAY}s if neither --trace nor --speed is given)`,
      within(duration, '1s', '365d'),
    ),
    flag('--max-bitrate <rate>', 'of the HLS or DASH rendition to play', within(bitrate, '1kbps', '10Gbps')),
    flag('--timetable [channels]', "follow a replica cluster's timetables", wholeBetween(1, 16)).preset(USUAL_CHANNELS),
  ],
  'Engine:': [
    new Option('--engine <name>', 'auto is k6 if 1.0 or later is on PATH')
      .choices(['auto', 'k6', 'embedded'])
      .default('auto'),
    new Option('--export-k6 <dir>', 'write the test for `k6 run`, and do not run it').conflicts(['out', 'compare']),
  ],
  'Results:': [
    flag(
      '--warmup <percent>',
      'the share of viewers that arrive before measuring begins',
      (text) => within(percent, '0%', '99%')(text) / 100,
    ).default(DEFAULT_WARMUP, 'a third'),
    flag('--threshold <metric:condition>', "such as 'seek_wait:p(95)<250', in ms; repeatable", repeated),
    new Option('--name <text>', 'of this run, in reports'),
    new Option('--out <dir>', 'write result.json, junit.xml, summary.md and report.html'),
    new Option('--compare <results...>', 'earlier results to show beside this run; alone, only reports on them'),
    new Option('--json', 'print only JSON'),
  ],
});

export function addLoadFlags(command: Command): Command {
  for (const [heading, options] of Object.entries(groups())) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  for (const option of addWorkloadFlags(command, USUAL_VIEWERS).options) {
    if (option.name() === 'speed') option.description = 'skip through idle time this much faster; waits stay true';
    if (MADE_UP_VIDEOS.includes(option.name())) option.hideHelp().argParser(refuseMadeUp);
  }
  return command;
}
