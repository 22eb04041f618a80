import { type Command, InvalidArgumentError, Option } from 'commander';
import { bitrate, byteSize, duration, percent } from '../../worker/common/units.ts';
import { POLICY_NAMES, type PolicyName, policySettings } from '../../worker/policy/settings.ts';
import { parseSettings, SettingsError } from '../../worker/settings.ts';
import { CliError, repeated } from '../options.ts';
import { addWorkloadFlags, type WorkloadFlags, within } from '../workload/flags.ts';
import { type Conditions, DEFAULT_CONDITIONS } from './conditions.ts';
import type { Satisfaction } from './result.ts';
import type { Budget } from './study.ts';

const SETTINGS = ['SEGMENT_SIZE', 'MAX_DRIFT', ...Object.keys(policySettings)];
const FLAG_FOR_SETTING = new Map([
  ['POLICY', '--policy'],
  ['PREFIX_PERCENT', '--prefix'],
  ['CACHE_BUDGET', '--budget'],
]);

export interface SimulateFlags extends WorkloadFlags, Omit<Conditions, 'segmentSize' | 'maxDrift' | 'openingRate'> {
  readonly policy?: PolicyName[];
  readonly budget?: Budget[];
  readonly prefix?: number[];
  readonly var?: string[];
  readonly satisfaction?: Satisfaction;
  readonly prices?: string;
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
function budget(text: string): Budget {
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
      'shares of the catalogue or sizes, such as 10%,30GB (default: 5%,10%,20%)',
      listOf(budget),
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
  time('--edge-delay <time>', 'until the first byte of a hit', '0s', '1min', usual.edgeDelay);
  rate('--viewer-rate <rate>', "of a viewer's line", usual.viewerRate);
  time('--keyframe-interval <time>', 'between keyframes', '100ms', '1min', usual.keyframeInterval);
  time(
    '--keyframe-bulk <time>',
    'what a keyframe adds to the second after it, as video',
    '0s',
    '5s',
    usual.keyframeBulk,
  );
  time('--buffer <time>', 'how far ahead a player reads', '1s', '1h', usual.buffer);
  time('--fill-lag <time>', 'added to each fill, for reporting and publishing', '0s', '1h', usual.fillLag);
  condition(
    '--warmup <percent>',
    'sessions before measuring begins',
    (text) => within(percent, '0%', '99%')(text) / 100,
    usual.warmup,
    'a third',
  );
  command
    .option('--no-snap', 'players seek where they were asked to, as without the helper')
    .option('--every-seek', "send even seeks into the player's buffer to the edge", false);
  addWorkloadFlags(command);

  const fixedByPaper = command.options.map((option) => option.attributeName());
  return command
    .optionsGroup('Output:')
    .option('--json', 'print JSON in place of the table')
    .addOption(new Option('--csv', 'print CSV in place of the table').conflicts('json'))
    .option('--out <dir>', 'write simulation.html, simulation.json and simulation.csv')
    .option('--satisfaction <k,p,q>', 'the constants of k*BHR^p/EAST^q (default: 1,1,1)', satisfaction)
    .option('--prices <file>', 'a price table for the bill')
    .option('--print-prices', 'print the price table, to edit, and stop')
    .addOption(new Option('--paper', "run the FSJS paper's experiments (some minutes)").conflicts(fixedByPaper));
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
