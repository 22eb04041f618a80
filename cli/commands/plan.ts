import { writeFile } from 'node:fs/promises';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { describeMethod, experimentsPage, experimentText } from '../../loadgen/cluster/experiment-report.ts';
import { EXPERIMENT_NAMES, type Experiment, PAPER, runExperiments } from '../../loadgen/cluster/experiments.ts';
import { type PlanRequest, planCluster } from '../../loadgen/cluster/plan.ts';
import { planPage, planText } from '../../loadgen/cluster/plan-report.ts';
import { CliError, inUnit, wholeBetween } from '../../loadgen/options.ts';
import { SERIES } from '../../worker/cluster/plan/series.ts';
import { bitrate, duration, frequency, type Unit } from '../../worker/common/units.ts';

interface Flags extends PlanRequest {
  experiments?: true | string[];
  seeds: number;
  json?: true;
  html?: string;
}

function positive(flags: string, description: string, unit: Unit, preset: string): Option {
  const parse = (text: string) => {
    const value = inUnit(unit)(text);
    if (value > 0 && value <= Number.MAX_SAFE_INTEGER) return value;
    throw new InvalidArgumentError(`It must be ${unit.form}, above zero and below 2^53.`);
  };
  return new Option(flags, description).argParser(parse).default(parse(preset), preset);
}

async function save(path: string, page: string): Promise<void> {
  await writeFile(path, page).catch((error: Error) => {
    throw new CliError(`Cannot write ${path}: ${error.message}`);
  });
}

async function printPlan({ duration, bitrate, rate, channels, segments, series, json, html }: Flags): Promise<void> {
  const plan = planCluster({ duration, bitrate, rate, channels, segments, series });
  console.log(json ? JSON.stringify(plan) : planText(plan));
  if (html) await save(html, planPage(plan));
}

async function printExperiments(names: readonly string[], { seeds, json, html }: Flags): Promise<void> {
  const experiments: Experiment[] = [];
  if (!json) console.log(describeMethod(seeds));
  for (const experiment of runExperiments(names, seeds)) {
    experiments.push(experiment);
    if (!json) console.log(`\n${experimentText(experiment)}`);
  }
  if (json) console.log(JSON.stringify({ version: 1, setup: PAPER, seeds, experiments }));
  if (html) await save(html, experimentsPage(experiments, seeds));
}

export function define(command: Command): void {
  command
    .addOption(positive('--duration <time>', "the video's length", duration, '120min'))
    .addOption(positive('--bitrate <rate>', 'its bitrate', bitrate, '1.5Mbps'))
    .addOption(positive('--rate <arrivals>', 'how often a viewer arrives', frequency, '5/min'))
    .option('--channels <k>', 'streams that one replica sends at once', wholeBetween(1, 100_000), 20)
    .option('--segments <n>', 'segments to cut the video into', wholeBetween(1, 500), 15)
    .addOption(new Option('--series <name>', 'how the segments grow').choices(SERIES).default('EQ'))
    .addOption(
      new Option('--experiments [names...]', "simulate the paper's experiments instead, all or those named")
        .choices(EXPERIMENT_NAMES)
        .conflicts(['duration', 'bitrate', 'rate', 'channels', 'segments', 'series']),
    )
    .option('--seeds <n>', 'runs of each experiment to average', wholeBetween(1, 100), 5)
    .option('--html <file>', 'also write a page with charts')
    .option('--json', 'print only JSON')
    .action(({ experiments, ...flags }: Flags) =>
      experiments ? printExperiments(experiments === true ? EXPERIMENT_NAMES : experiments, flags) : printPlan(flags),
    );
}
