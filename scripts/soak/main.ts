import { Option, program } from 'commander';
import { EXIT_THRESHOLD, inUnit, wholeBetween } from '../../loadgen/options.ts';
import { duration, formatBytes } from '../../worker/common/units.ts';
import { formatRow, writeSection } from '../bench/page.ts';
import { SOAK_METHOD, soak } from './soak.ts';

const flags = program
  .name('npm run soak --')
  .description('check every byte from a local edge while its origin, storage and runtime fail at random')
  .addOption(new Option('--duration <duration>', 'how long to run').argParser(inUnit(duration)).default(600, '10min'))
  .option('--seed <number>', 'decides the faults and the reads, though not their timing', wholeBetween(0, 2 ** 31), 1)
  .option('--logs', "print the Worker's log")
  .option('--write', "rewrite the soak's section of docs/performance.md")
  .parse()
  .opts<{ duration: number; seed: number; logs?: boolean; write?: boolean }>();

/** Setting up and the last checks take well under this. */
const SPARE_SECONDS = 300;

// A Worker that has frozen answers nothing, and the soak must fail and not wait for it.
setTimeout(
  () => {
    console.error('The soak did not end in time: the Worker has stopped answering.');
    process.exit(EXIT_THRESHOLD);
  },
  1000 * (flags.duration + SPARE_SECONDS),
).unref();

const rows = await soak({
  seconds: flags.duration,
  seed: flags.seed,
  onLog: flags.logs ? (message) => console.error(message) : undefined,
  onFault(name, { bytes, wrong, failed }) {
    const soFar = `${formatBytes(bytes)} checked, ${wrong.length} wrong, ${failed.length} failed`;
    console.error(`${process.uptime().toFixed(0).padStart(4)} s  ${soFar}; now ${name}`);
  },
});
console.log(rows.map(formatRow).join('\n'));
if (flags.write) {
  const command = `npm run soak -- --duration ${flags.duration}s --seed ${flags.seed}`;
  writeSection('soak', { title: 'Reading through faults', method: SOAK_METHOD, command, rows });
}
if (rows.some(({ target }) => target?.met === false)) process.exitCode = EXIT_THRESHOLD;
