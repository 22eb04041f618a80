import { type Command, InvalidArgumentError, Option } from 'commander';
import { bitrate, duration, frequency, percent, type Unit } from '../../worker/common/units.ts';
import { CliError, inUnit, numberBetween, wholeBetween } from '../options.ts';
import { chooseColumn } from '../trace/players/columns.ts';
import { chooseEvent } from '../trace/players/event-names.ts';
import { readCatalogue, readTrace, type TraceOptions } from '../trace/read-trace.ts';
import type { Reading } from '../trace/reading.ts';
import { compressGaps, mapOnto, speedUp } from '../trace/reshape.ts';
import type { CatalogueEntry, Workload } from '../trace/trace.ts';
import { generateWorkload } from './generate.ts';
import { DEFAULT_PARAMETERS, type FlashCrowd, type WorkloadParameters } from './parameters.ts';

const MAX_GENERATED_VIDEOS = 1_000_000;
const MAX_GENERATED_SESSIONS = 100_000_000;

/** What {@link addWorkloadFlags} puts in a command's options. */
export interface WorkloadFlags extends Omit<WorkloadParameters, 'videos' | 'flashCrowds'>, TraceOptions {
  readonly trace?: string;
  /** Is told what was read of a trace, and what was left out. */
  readonly onRead?: (reading: Reading) => void;
  /** A count, or the path of a catalogue. */
  readonly videos: number | string;
  readonly flashCrowd?: readonly FlashCrowd[];
  readonly maxGap?: number;
  readonly speed?: number;
}

/** Reads a flag in a unit, between two amounts written in that unit. */
export function within(unit: Unit, least: string, most: string): (text: string) => number {
  const read = inUnit(unit);
  return (text) => {
    if (read(text) >= read(least) && read(text) <= read(most)) return read(text);
    throw new InvalidArgumentError(`It must be from ${least} to ${most}.`);
  };
}

const countOrPath = (text: string) => (/^-?[\d.]+$/.test(text) ? wholeBetween(1, MAX_GENERATED_VIDEOS)(text) : text);
const share = (text: string) => within(percent, '0%', '100%')(text) / 100;

function skew(text: string): WorkloadParameters['skew'] {
  const [, plays, videos] = /^([1-9]\d?)\/([1-9]\d?)$/.exec(text) ?? [];
  if (!plays) throw new InvalidArgumentError('It must be percent of plays / percent of videos, such as 80/20.');
  return { plays: Number(plays) / 100, videos: Number(videos) / 100 };
}

function flashCrowd(text: string, earlier: readonly FlashCrowd[] = []): FlashCrowd[] {
  const [, start = '', length = '', times] = /^([^,]+),([^,]+),\s*(\d+(?:\.\d+)?)x?$/.exec(text) ?? [];
  const [at, lasts, factor] = [duration.parse(start), duration.parse(length), Number(times)];
  if (at !== undefined && lasts && factor > 1) return [...earlier, { at, lasts, factor }];
  throw new InvalidArgumentError('It must be a start, a length and a factor above 1, such as 1h,10min,5x.');
}

function encoding(text: string): string {
  try {
    return new TextDecoder(text).encoding;
  } catch {
    throw new InvalidArgumentError('It must name an encoding, such as windows-1252, shift_jis or gbk.');
  }
}

export const flag = <T>(flags: string, help: string, parse: (text: string, earlier: T) => T) =>
  new Option(flags, help).argParser(parse);

const generalFlags = ({ videos, seed }: WorkloadParameters) => [
  new Option('--trace <file>', "replay these players' events (CSV or JSON Lines), or a workload's folder"),
  flag('--videos <count|file>', 'how many videos, or a videos.csv', countOrPath).default(videos),
  flag('--seed <n>', 'the same seed gives the same viewers', wholeBetween(0, 1e9)).default(seed),
  flag('--max-gap <time>', 'shorten longer waits between arrivals or actions', within(duration, '1ms', '365d')),
  flag('--speed <factor>', 'divide every wait by this', numberBetween(0.001, 1e6)),
];

function generatorFlags(usual: WorkloadParameters): Option[] {
  const { sessions, arrivals, zipf, videoLength, lengthSpread, seeks, hotSpots, finish } = usual;
  const [viewers, length] = [within(frequency, '1/h', '100000/s'), within(duration, '1s', '24h')];
  const rate = within(bitrate, '8kbps', '1Gbps');
  return [
    flag('--sessions <n>', 'viewers in all', wholeBetween(1, MAX_GENERATED_SESSIONS)).default(sessions),
    flag('--arrivals <rate>', 'new viewers, as a Poisson process', viewers).default(arrivals, `${arrivals}/s`),
    flag('--zipf <exponent>', 'popularity by rank; 0 is even', numberBetween(0, 5)).default(zipf),
    flag('--skew <plays/videos>', 'two classes in place of Zipf, such as 80/20', skew).conflicts('zipf'),
    flag('--shift-every <time>', 'a cold video takes first place this often', within(duration, '1s', '365d')),
    flag('--flash-crowd <at,lasts,factor>', 'a rush for a cold video, such as 1h,10min,5x; repeatable', flashCrowd),
    flag('--video-length <time>', 'the median length', length).default(videoLength, `${videoLength}s`),
    flag('--length-spread <sigma>', 'log-normal spread of lengths', numberBetween(0, 2)).default(lengthSpread),
    flag('--bitrate <rate>', 'of each video', rate).default(usual.bitrate, `${usual.bitrate / 1e6}Mbps`),
    flag('--seeks <mean>', 'seeks in a session', numberBetween(0, 200)).default(seeks),
    flag('--hot-spots <n>', 'bookmarks in a video; 0 spreads those jumps', wholeBetween(0, 1000)).default(hotSpots),
    flag('--finish <percent>', 'viewers who watch to the end', share).default(finish, `${finish * 100}%`),
  ].map((option) => option.conflicts(['trace', 'log']));
}

const namingFlags = () => [
  flag('--column <name=title>', 'where a column is, such as position=playhead; repeatable', chooseColumn),
  flag('--event <name=meaning>', 'what an event means, such as scrub=seek; repeatable', chooseEvent),
  new Option('--jumps <are>', 'what to make of jumps in position that no event calls a seek').choices([
    'seeks',
    'noise',
  ]),
];

const dialectFlags = () => [
  flag('--encoding <name>', 'of a file that is not Unicode, such as windows-1252', encoding),
  new Option('--decimal <mark>', 'the decimal mark, for numbers such as 1,234').choices(['point', 'comma']),
  new Option('--date-order <order>', 'for dates such as 03/04/2026').choices(['dmy', 'mdy']),
];

/** Adds the flags that choose a workload, generated or from a trace. Read them with {@link openWorkload}. */
export function addWorkloadFlags(command: Command, defaults: Partial<WorkloadParameters> = {}): Command {
  const usual = { ...DEFAULT_PARAMETERS, ...defaults };
  const groups = {
    'Workload:': generalFlags(usual),
    'Generated viewers:': generatorFlags(usual),
    'Where a trace has names of its own:': namingFlags(),
    'Where a table can be read in two ways:': dialectFlags(),
  };
  for (const [heading, options] of Object.entries(groups)) {
    for (const option of options) command.addOption(option.helpGroup(heading));
  }
  return command.hook('preAction', () => {
    const { trace, videos, column, event, jumps } = command.opts<WorkloadFlags>();
    if (trace === undefined && (column ?? event ?? jumps))
      throw new CliError('--column, --event and --jumps need --trace.');
    if (trace !== undefined && typeof videos === 'number' && command.getOptionValueSource('videos') === 'cli') {
      throw new CliError("With --trace, --videos must name the trace's videos.csv, not a count.");
    }
  });
}

/** The generator's parameters, picked out of a command's options. */
export function parametersOf(flags: WorkloadFlags, videos: number): WorkloadParameters {
  const { seed, videoLength, lengthSpread, bitrate, sessions, arrivals, zipf, skew, shiftEvery } = flags;
  const { flashCrowd: flashCrowds = [], seeks, hotSpots, finish } = flags;
  const catalogue = { videos, videoLength, lengthSpread, bitrate };
  return { seed, ...catalogue, sessions, arrivals, zipf, skew, shiftEvery, flashCrowds, seeks, hotSpots, finish };
}

/**
 * The workload that the flags name. A trace is read and checked in full before this resolves.
 * `onto` is the videos that the target really has: viewers are generated for them, or a trace is mapped onto them.
 */
export async function openWorkload(flags: WorkloadFlags, onto?: readonly CatalogueEntry[]): Promise<Workload> {
  if (onto?.length === 0) throw new CliError('There are no videos for the viewers to watch.');
  const listed = typeof flags.videos === 'string' ? await readCatalogue(flags.videos, flags) : undefined;
  if (flags.trace === undefined) {
    return retime(generateWorkload(parametersOf(flags, Number(flags.videos)), onto ?? listed), flags);
  }
  const { reading, ...trace } = await readTrace(flags.trace, listed, flags);
  flags.onRead?.(reading);
  return retime(onto ? mapOnto(trace, onto) : trace, flags);
}

export function retime(workload: Workload, { maxGap, speed }: Pick<WorkloadFlags, 'maxGap' | 'speed'>): Workload {
  const compressed = maxGap === undefined ? workload : compressGaps(workload, maxGap);
  return speed === undefined ? compressed : speedUp(compressed, speed);
}
