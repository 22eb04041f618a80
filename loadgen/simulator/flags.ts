import { type Command, InvalidArgumentError, Option } from 'commander';
import { bitrate, byteSize, duration, percent } from '../../worker/common/units.ts';
import { POLICY_NAMES, type PolicyName, policySettings } from '../../worker/policy/settings.ts';
import { parseSettings, type Settings, SettingsError } from '../../worker/settings.ts';
import { CliError, numberBetween, repeated, wholeBetween } from '../options.ts';
import { addWorkloadFlags, type WorkloadFlags, within } from '../workload/flags.ts';
import { type Conditions, DEFAULT_CONDITIONS, type Size } from './conditions.ts';
import type { Satisfaction } from './result.ts';

const SETTINGS = ['SEGMENT_SIZE', 'MAX_DRIFT', 'MAX_DRIFT_SHARE', 'LOG_LEVEL', ...Object.keys(policySettings)];
const FLAG_FOR_SETTING = new Map([
  ['POLICY', '--policy'],
  ['PREFIX_PERCENT', '--prefix'],
  ['CACHE_BUDGET', '--budget'],
]);

const MAX_LOCATIONS = 1000;

type ConditionFlags = Omit<
  Conditions,
  'segmentSize' | 'maxDrift' | 'maxDriftShare' | 'logsReplies' | 'openingRate' | 'proxy'
>;

export interface SimulateFlags extends WorkloadFlags, ConditionFlags {
  readonly policy?: PolicyName[];
  readonly budget?: Size[];
  readonly prefix?: number[];
  readonly var?: string[];
  readonly satisfaction?: Satisfaction;
  readonly prices?: string;
  readonly originPrice?: number;
  readonly printPrices?: boolean;
  readonly paper?: boolean;
  readonly json?: boolean;
  readonly csv?: boolean;
  readonly out?: string;
}

function refuse(form: string): never {
  throw new InvalidArgumentError(`It must be ${form}.`);
}

/** A flag that takes a list with commas, and may be repeated. */
function listOf<T>(parse: (text: string) => T | T[]) {
  return (text: string, earlier: T[] = []): T[] => {
    const all = [...earlier, ...text.split(',').flatMap((item) => parse(item.trim()))];
    return [...new Map(all.map((item) => [JSON.stringify(item), item])).values()];
  };
}

function policy(text: string): PolicyName[] {
  const named = POLICY_NAMES.filter((name) => text === 'all' || name === text.toLowerCase());
  return named.length > 0 ? named : refuse(`all, or among ${POLICY_NAMES.join(', ')}`);
}

/** A bare number is refused: it could be percent or bytes. */
function size(text: string): Size {
  if (text.endsWith('%')) return { percent: within(percent, '0%', '1000%')(text) };
  const bytes = /b$/i.test(text) ? byteSize.parse(text) : undefined;
  if (bytes !== undefined && bytes <= Number.MAX_SAFE_INTEGER) return { bytes };
  return refuse('a share of the catalogue such as 10%, or a size such as 30GB');
}

function satisfaction(text: string): Satisfaction {
  const [k = 0, p = 0, q = 0, ...rest] = text.split(',').map(Number);
  const valid = rest.length === 0 && [k, p, q].every((value) => value > 0 && value <= 100);
  return valid ? { k, p, q } : refuse('three numbers above 0 and at most 100, such as 1,2,1');
}

export function addSimulateFlags(command: Command): Command {
  const usual = DEFAULT_CONDITIONS;
  const condition = (flags: string, help: string, parse: (text: string) => number, value: number, shown: string) =>
    command.addOption(new Option(flags, help).argParser(parse).default(value, shown));
  const time = (flags: string, help: string, least: string, most: string, value: number) =>
    condition(flags, help, within(duration, least, most), value, `${value}s`);
  const rate = (flags: string, help: string, value: number) =>
    condition(flags, help, within(bitrate, '8kbps', '100Gbps'), value, `${value / 1e6}Mbps`);

  command
    .option('--policy <names>', `with commas, among ${POLICY_NAMES.join(', ')} (default: all)`, listOf(policy))
    .option(
      '--budget <amounts>',
      'shares of the catalogue or sizes, such as 10%,30GB (default: 5%,10%,20%,100%)',
      listOf(size),
    )
    .option(
      '--prefix <percents>',
      "PREFIX_PERCENT, such as 15,35 (default: each policy's own)",
      listOf(within(percent, '1%', '100%')),
    )
    .option('--var <NAME=VALUE>', 'another setting, such as SEEK_WORTH=1min or SEGMENT_SIZE=2MB; repeatable', repeated)
    .optionsGroup('Conditions:');
  time('--origin-delay <time>', "until the origin's first byte", '0s', '1min', usual.originDelay);
  rate('--origin-rate <rate>', 'of one read from the origin', usual.originRate);
  command.addOption(
    new Option('--origin-in-r2', 'the origin is an R2 bucket, as far away as the stores')
      .default(false)
      .conflicts(['originDelay', 'originPrice']),
  );
  time('--store-delay <time>', 'of a read of R2, of cold KV, or a call to the Ledger', '0s', '1min', usual.storeDelay);
  time('--near-delay <time>', "of a location's Cache API", '0s', '1min', usual.nearDelay);
  condition(
    '--locations <n>',
    'data centres that viewers come to',
    wholeBetween(1, MAX_LOCATIONS),
    usual.locations,
    `${usual.locations}`,
  );
  condition(
    '--location-zipf <exponent>',
    'their sizes by rank; 0 is even',
    numberBetween(0, 5),
    usual.locationZipf,
    `${usual.locationZipf}`,
  );
  command.addOption(
    new Option('--near-cache <amount>', "each location's Cache API, as a share of the catalogue or a size")
      .argParser(size)
      .default(usual.nearCache, '10%'),
  );
  time('--edge-delay <time>', 'from a viewer to the Worker and back', '0s', '1min', usual.edgeDelay);
  rate('--viewer-rate <rate>', "of a viewer's line", usual.viewerRate);
  time('--keyframe-interval <time>', 'between keyframes', '100ms', '1min', usual.keyframeInterval);
  time(
    '--keyframe-bulk <time>',
    'what a keyframe adds to the second after it, as video',
    '0s',
    '5s',
    usual.keyframeBulk,
  );
  command.addOption(
    new Option('--title-segment <time>', 'the videos are HLS or DASH, in segments of this length')
      .argParser(within(duration, '500ms', '1min'))
      .conflicts(['keyframeInterval', 'keyframeBulk', 'requestSize']),
  );
  time('--buffer <time>', 'how far ahead a player reads', '1s', '1h', usual.buffer);
  condition(
    '--request-size <size>',
    'the most that a player asks for at once',
    within(byteSize, '64KiB', '10GB'),
    usual.requestSize,
    '4MiB',
  );
  time('--fill-lag <time>', 'a further wait before each fill', '0s', '1h', usual.fillLag);
  condition(
    '--warmup <percent>',
    'sessions before measuring begins',
    (text) => within(percent, '0%', '99%')(text) / 100,
    usual.warmup,
    'a third',
  );
  command
    .option('--no-snap', 'players seek where they were asked to, as without the helper')
    .option('--no-hints', 'players do not announce their skips')
    .option('--every-seek', "send even seeks into the player's buffer to the edge", false);
  addWorkloadFlags(command);

  const fixedByPaper = command.options.map((option) => option.attributeName());
  return command
    .optionsGroup('Output:')
    .option('--json', 'print JSON in place of the table')
    .addOption(new Option('--csv', 'print CSV in place of the table').conflicts('json'))
    .option('--out <dir>', 'write simulation.html, simulation.json and simulation.csv')
    .option('--satisfaction <k,p,q>', 'the constants of k*BHR^p/EAST^q (default: 1,1,1)', satisfaction)
    .option('--origin-price <dollars>', 'what the origin charges for a GB sent (default: 0)', numberBetween(0, 100))
    .option('--prices <file>', 'a price table for the bill')
    .option('--print-prices', 'print the price table, to edit, and stop')
    .addOption(new Option('--paper', "run the FSJS paper's experiments (some minutes)").conflicts(fixedByPaper));
}

export function conditionsOf(flags: SimulateFlags, settings: Settings): Conditions {
  const flagged = Object.entries(flags).filter(([name]) => name in DEFAULT_CONDITIONS);
  return {
    ...DEFAULT_CONDITIONS,
    ...Object.fromEntries(flagged),
    originDelay: flags.originInR2 ? flags.storeDelay : flags.originDelay,
    titleSegment: flags.titleSegment,
    segmentSize: settings.SEGMENT_SIZE,
    maxDrift: settings.MAX_DRIFT,
    maxDriftShare: settings.MAX_DRIFT_SHARE,
    logsReplies: settings.LOG_LEVEL === 'debug',
  };
}

/** The `--var` flags as given, and as the Worker would read them. */
export function settingsOf(pairs: readonly string[] = []) {
  const vars: Record<string, string> = {};
  for (const pair of pairs) {
    const [, name = '', value] = /^([^=]+)=(.+)$/s.exec(pair) ?? [];
    if (value === undefined) throw new CliError('--var must be of the form NAME=VALUE.');
    if (FLAG_FOR_SETTING.has(name)) throw new CliError(`Give ${name} as ${FLAG_FOR_SETTING.get(name)}.`);
    if (!SETTINGS.includes(name)) {
      const known = SETTINGS.filter((setting) => !FLAG_FOR_SETTING.has(setting));
      throw new CliError(`${name} has no effect on a simulation. These have: ${known.join(', ')}.`);
    }
    vars[name] = value;
  }
  try {
    return { vars, settings: parseSettings({ ...vars, ORIGINS: 'http://origin.invalid' }) };
  } catch (error) {
    throw error instanceof SettingsError ? new CliError(error.message) : error;
  }
}
