// Runs the case whose file is named on the command line, and sends its outcome to the parent process.
import { pathToFileURL } from 'node:url';
import type { Benchmark, RunOptions } from './benchmark.ts';
import type { Outcome } from './page.ts';

const { default: benchmark }: { default: Benchmark } = await import(pathToFileURL(String(process.argv[2])).href);
const options: RunOptions = JSON.parse(String(process.argv[3]));
const outcome: Outcome = { title: benchmark.title, method: benchmark.method, rows: await benchmark.run(options) };
process.send?.(outcome, () => process.exit());
