import { Command, CommanderError } from 'commander';
import { CliError, EXIT_MISUSE } from '../loadgen/options.ts';
import packageJson from '../package.json' with { type: 'json' };

/** Each module exports `define(command)`. Only the one that is named is loaded, so that the command starts quickly. */
const COMMANDS = {
  demo: ['play a video side by side, from a slow origin and through Snapseek', () => import('./commands/demo.ts')],
  serve: ['run the edge on this machine, under Miniflare', () => import('./commands/serve.ts')],
  origin: ['serve a folder as a test origin, with delay and rate', () => import('./commands/origin.ts')],
  workload: ['write a seeded trace of viewers, or import an access log', () => import('./commands/workload.ts')],
  recording: ['save the viewers that an edge has recorded, as a trace', () => import('./commands/recording.ts')],
  load: ['replay viewers against a server and measure their wait', () => import('./commands/load.ts')],
  simulate: ['compare cache policies on a workload', () => import('./commands/simulate.ts')],
  plan: ['size a replica cluster for one video', () => import('./commands/plan.ts')],
  warm: ['have the edge keep every prefix of some videos', () => import('./commands/warm.ts')],
  purge: ['have the edge forget a video or a folder', () => import('./commands/purge.ts')],
  stats: ['show what the edge stores and serves', () => import('./commands/stats.ts')],
  doctor: ['test an origin or an edge and say what to change', () => import('./commands/doctor.ts')],
  sign: ['make an expiring URL for a private video', () => import('./commands/sign.ts')],
} satisfies Record<string, [string, () => Promise<{ define(command: Command): void }>]>;

const program = new Command('snapseek').description('Instant starts and seeks for video on demand.').exitOverride();
program.version(packageJson.version);
const named = process.argv[2] === 'help' ? process.argv[3] : process.argv[2];
for (const [name, [summary, load]] of Object.entries(COMMANDS)) {
  const command = program.command(name).description(summary);
  if (name === named) (await load()).define(command);
}

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_MISUSE;
  } else if (error instanceof CliError) {
    console.error(`snapseek: ${error.message}`);
    process.exitCode = error.exitCode;
  } else {
    throw error;
  }
}
