import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Argument, program } from 'commander';
import { EXIT_FAILED } from '../../loadgen/options.ts';
import { PACKAGE_ROOT } from '../../loadgen/package-root.ts';
import { describeMachine, EMPTY_PAGE, formatRow, type Outcome, withSection } from './page.ts';

const CASES = join(import.meta.dirname, 'cases');
const PAGE = join(PACKAGE_ROOT, 'docs', 'performance.md');

/** A process for each case, so that none inherits another's heap, compiled code or sockets. */
async function runCase(name: string): Promise<Outcome | undefined> {
  const child = fork(join(import.meta.dirname, 'run-case.ts'), [join(CASES, `${name}.ts`)], {
    execArgv: ['--expose-gc'],
  });
  let outcome: Outcome | undefined;
  child.on('message', (message: Outcome) => {
    outcome = message;
  });
  await once(child, 'close');
  return outcome;
}

const known = readdirSync(CASES)
  .filter((file) => file.endsWith('.ts'))
  .map((file) => basename(file, '.ts'));
program
  .name('npm run bench --')
  .addArgument(new Argument('[case...]', 'by default, all').choices(known))
  .option('--write', "rewrite these cases' sections of docs/performance.md")
  .parse();

for (const name of program.args.length > 0 ? program.args : known) {
  console.log(`\n${name}`);
  const outcome = await runCase(name);
  if (!outcome) {
    console.error('  The case failed.');
    process.exitCode = EXIT_FAILED;
    continue;
  }
  for (const row of outcome.rows) console.log(formatRow(row));
  if (program.opts().write) {
    const page = existsSync(PAGE) ? readFileSync(PAGE, 'utf8') : EMPTY_PAGE;
    writeFileSync(PAGE, withSection(page, name, outcome, describeMachine()));
  }
}
