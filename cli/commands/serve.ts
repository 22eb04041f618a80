import { mkdir } from 'node:fs/promises';
import { type Command, InvalidArgumentError } from 'commander';
import { CliError, httpUrl, inUnit, repeated, wholeBetween } from '../../loadgen/options.ts';
import { duration } from '../../worker/common/units.ts';
import { parseSettings, SETTING_NAMES, SettingsError } from '../../worker/settings.ts';
import { withStoreDelay } from '../stack/distance.ts';
import { startEdge } from '../stack/edge.ts';
import { startLocations } from '../stack/locations.ts';
import { readVarFile } from '../stack/var-file.ts';
import { readWranglerConfig } from '../stack/wrangler-config.ts';
import { exitOnSignal, explainListenFailure, hostOption } from './listening.ts';

interface Flags {
  origin?: string[];
  host: string;
  port: number;
  storeDelay?: number;
  state?: string;
  var?: string[];
  varFile?: string;
}

/** The other commands take these from the environment, so one `export` serves both sides. */
const FROM_ENVIRONMENT = ['ADMIN_TOKEN', 'SIGNING_KEY'];

const MOST_STORE_DELAY = 10;

function storeDelay(text: string): number {
  const seconds = inUnit(duration)(text);
  if (seconds > MOST_STORE_DELAY)
    throw new InvalidArgumentError(`It must be at most ${MOST_STORE_DELAY}s, such as 105ms.`);
  return seconds;
}

export function define(command: Command): void {
  const addOrigin = (text: string, earlier?: string[]) => repeated(httpUrl(text), earlier);
  command
    .option('--origin <url>', 'the server that has the videos; repeat it for mirrors', addOrigin)
    .addOption(hostOption())
    .option('--port <number>', 'the port; 0 takes any free one', wholeBetween(0, 65_535), 8787)
    .option(
      '--store-delay <duration>',
      'put R2, KV and the Ledger this far away, as when deployed; try 105ms',
      storeDelay,
    )
    .option('--state <dir>', 'keep the cache in this folder between runs')
    .option('--var <NAME=VALUE>', 'a setting, such as CACHE_BUDGET=2GB; may be repeated', repeated)
    .option('--var-file <file>', 'settings as NAME=VALUE lines, such as .dev.vars')
    .action(async (flags: Flags) => {
      const { host, port, state, storeDelay } = flags;
      const vars = await gatherVars(flags);
      checkSettings(vars);
      if (state !== undefined) {
        await mkdir(state, { recursive: true }).catch((error) => {
          throw new CliError(`--state must be a folder that can be written: ${error.message}.`);
        });
      }

      exitOnSignal();
      const onLog = (message: string) => console.error(message);
      const options = { host, port, stateDir: state, vars, onLog };
      const starting =
        storeDelay === undefined
          ? startEdge(options)
          : startLocations({ ...options, locations: 1, distance: withStoreDelay(storeDelay) });
      const { url } = await starting.catch(explainListenFailure(port));
      console.log(`Snapseek is at ${url}`);
      console.log(vars.ADMIN_TOKEN ? `Its console is at ${url}/_/console` : 'Set ADMIN_TOKEN for the admin routes.');
    });
}

/** The later source wins: wrangler.toml, the environment, the file, --var, --origin. */
async function gatherVars({ origin, var: pairs = [], varFile }: Flags): Promise<Record<string, string>> {
  const fromFlags = pairs.map((pair) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name === undefined) throw new CliError('--var must be of the form NAME=VALUE.');
    return [name, value] as const;
  });
  const given = [...(varFile === undefined ? [] : await readVarFile(varFile)), ...fromFlags];
  const unknown = given.find(([name]) => !SETTING_NAMES.includes(name));
  if (unknown) throw new CliError(`${unknown[0]} is not a setting. These are: ${SETTING_NAMES.toSorted().join(', ')}.`);

  const all = [
    ...Object.entries((await readWranglerConfig()).vars),
    ...FROM_ENVIRONMENT.map((name) => [name, process.env[name]] as const),
    ...given,
    ['ORIGINS', origin?.join(',')] as const,
  ];
  return Object.fromEntries(all.flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]])));
}

function checkSettings(vars: Record<string, string>): void {
  if (!vars.ORIGINS) throw new CliError('Name the origin: --origin https://videos.example.com');
  try {
    parseSettings(vars);
  } catch (error) {
    throw error instanceof SettingsError ? new CliError(error.message) : error;
  }
}
