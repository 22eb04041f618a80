import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Argument, InvalidArgumentError, Option, program } from 'commander';
import { EXIT_FAILED } from '../../loadgen/options.ts';
import { SETTING_NAMES } from '../../worker/settings.ts';
import { MODEL_NAMES, type ModelName, type RunOptions } from './benchmark.ts';
import { formatRow, type Outcome, writeSection } from './page.ts';

const CASES = join(import.meta.dirname, 'cases');

/** A process for each case, so that none inherits another's heap, compiled code or sockets. */
async function runCase(name: string, options: RunOptions): Promise<Outcome | undefined> {
  const child = fork(join(import.meta.dirname, 'run-case.ts'), [join(CASES, `${name}.ts`), JSON.stringify(options)], {
    execArgv: ['--expose-gc'],
  });
  let outcome: Outcome | undefined;
  child.on('message', (message: Outcome) => {
    outcome = message;
  });
  await once(child, 'close');
  return outcome;
}

function addVar(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name = '', value = ''] = /^(\w+)=(.*)$/s.exec(text) ?? [];
  if (!SETTING_NAMES.includes(name))
    throw new InvalidArgumentError('It must be NAME=VALUE, with the name of a setting.');
  return { ...earlier, [name]: value };
}

const known = readdirSync(CASES)
  .filter((file) => file.endsWith('.ts'))
  .map((file) => basename(file, '.ts'));
const flags = program
  .name('npm run bench --')
  .addArgument(new Argument('[case...]', 'by default, all').choices(known))
  .option('--short', 'fewer or shorter rounds, in the standard model unless --model says otherwise')
  .addOption(new Option('--model <name>', 'only this model of distance').choices(MODEL_NAMES))
  .option('--var <NAME=VALUE>', 'a setting for Snapseek; may be repeated', addVar)
  .addOption(new Option('--write', "rewrite these cases' sections of docs/performance.md").conflicts(['short', 'var']))
  .parse()
  .opts<{ short?: boolean; model?: ModelName; var?: Record<string, string>; write?: boolean }>();
const { short = false, model = short ? 'standard' : undefined, var: vars = {} } = flags;
if (flags.write && model === 'far')
  program.error('error: --write needs the standard model, which the targets are for.');
const options = { short, models: model ? [model] : MODEL_NAMES, vars };

for (const name of program.args.length > 0 ? program.args : known) {
  console.log(`\n${name}`);
  const began = performance.now();
  const outcome = await runCase(name, options);
  if (!outcome) {
    console.error('  The case failed.');
    process.exitCode = EXIT_FAILED;
    continue;
  }
  for (const row of outcome.rows) console.log(formatRow(row));
  console.log(`  (${Math.round((performance.now() - began) / 1000)} s)`);
  const narrowed = model ? { command: `npm run bench -- ${name} --model ${model}` } : {};
  if (flags.write) writeSection(name, { ...outcome, ...narrowed });
}
