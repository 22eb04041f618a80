import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Command } from 'commander';
import { CliError, EXIT_FAILED } from '../../loadgen/options.ts';
import { toCsv } from '../../loadgen/report/csv.ts';
import { prepareFolder } from '../../loadgen/results/result-files.ts';
import { addSimulateFlags, conditionsOf, type SimulateFlags, settingsOf } from '../../loadgen/simulator/flags.ts';
import { paperReport } from '../../loadgen/simulator/paper.ts';
import { PAPER_CONDITIONS, paperLog } from '../../loadgen/simulator/paper-log.ts';
import { DEFAULT_PRICES, type Prices, priceFile, readPrices } from '../../loadgen/simulator/prices.ts';
import { type Report, reportOf } from '../../loadgen/simulator/report.ts';
import { type Case, nameOf } from '../../loadgen/simulator/result.ts';
import { Study } from '../../loadgen/simulator/study.ts';
import { csvRows } from '../../loadgen/simulator/tables.ts';
import { printReading } from '../../loadgen/trace/reading.ts';
import { openWorkload } from '../../loadgen/workload/flags.ts';
import { formatBytes } from '../../worker/common/units.ts';
import { POLICY_NAMES } from '../../worker/policy/settings.ts';

const USUAL_BUDGETS = [5, 10, 20, 100].map((percent) => ({ percent }));

function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}

async function study(flags: SimulateFlags, prices: Prices): Promise<Report> {
  const onRun = (run: Case) => showProgress(`Simulating ${nameOf(run)} with ${formatBytes(run.budgetBytes)}`);
  const options = { prices, satisfaction: flags.satisfaction, onRun };
  if (flags.paper) return paperReport(new Study(paperLog(), { ...options, conditions: PAPER_CONDITIONS }));

  const { vars, settings } = settingsOf(flags.var);
  const workload = await openWorkload({ ...flags, onRead: printReading });
  const opened = new Study(workload, { ...options, settings, conditions: conditionsOf(flags, settings) });
  const { policy: policies = POLICY_NAMES, budget: budgets = USUAL_BUDGETS, prefix: prefixPercents } = flags;
  return reportOf(opened, opened.run({ policies, budgets, prefixPercents }), vars);
}

async function pricesOf({ prices: file, originPrice }: SimulateFlags): Promise<Prices> {
  const prices = file === undefined ? DEFAULT_PRICES : await readPrices(file);
  if (originPrice === undefined) return prices;
  return { ...prices, originEgressGB: { ...prices.originEgressGB, dollars: originPrice, per: 1 } };
}

async function run(flags: SimulateFlags): Promise<void> {
  const prices = await pricesOf(flags);
  if (flags.printPrices) return void process.stdout.write(`${priceFile(prices)}\n`);
  const { out } = flags;
  if (out !== undefined) await prepareFolder(out);

  const report = await study(flags, prices);
  showProgress('');
  const forms = {
    html: report.html,
    json: `${JSON.stringify(report.json, null, 2)}\n`,
    csv: toCsv(csvRows(report.results)),
  };
  process.stdout.write(flags.json ? forms.json : flags.csv ? forms.csv : `${report.text}\n`);
  if (out === undefined) return;
  for (const [ending, text] of Object.entries(forms)) {
    await writeFile(join(out, `simulation.${ending}`), text).catch((error) => {
      throw new CliError(`Cannot write to ${out}: ${error.message}.`, EXIT_FAILED);
    });
  }
  console.error(`The report is ${join(out, 'simulation.html')}`);
}

export function define(command: Command): void {
  addSimulateFlags(command).action(run);
}
