import { type Command, Option } from 'commander';
import { CliError, httpUrl, inUnit } from '../../loadgen/options.ts';
import { signPath } from '../../worker/common/signature.ts';
import { duration } from '../../worker/common/units.ts';
import { parseSettings, SettingsError } from '../../worker/settings.ts';
import { srcOfArgument } from '../admin/paths.ts';

interface Flags {
  key: string;
  target?: string;
  expiresIn: number;
  folder?: string;
  json?: boolean;
}

const LONGEST_SECONDS = 3650 * 86_400;
const PLAYLIST = /^([^?]*\/)[^/?]*\.(m3u8|mpd)(\?|$)/i;

export function define(command: Command): void {
  const lifetime = new Option('--expires-in <duration>', 'how long the URL works').argParser(inUnit(duration));
  command
    .argument('<path>', 'such as /films/one.mp4')
    .addOption(new Option('--key <key>', "the edge's signing key").env('SIGNING_KEY').makeOptionMandatory())
    .addOption(
      new Option('--target <url>', "the edge's URL, to put in front").env('SNAPSEEK_TARGET').argParser(httpUrl),
    )
    .addOption(lifetime.default(6 * 3600, '6h'))
    .option('--folder <path>', "cover all in this folder; for a playlist, by default the playlist's own")
    .option('--json', 'print only JSON')
    .action(async (text: string, { key, target, expiresIn, folder: named, json }: Flags) => {
      if (expiresIn < 1 || expiresIn > LONGEST_SECONDS) throw new CliError('--expires-in must be from 1s to 3650d.');
      const path = srcOfArgument(text, target);
      const folder = named === undefined ? playlistFolder(path) : srcOfArgument(named, target).replace(/\/?$/, '/');
      const expires = Math.ceil(Date.now() / 1000 + expiresIn);
      try {
        const url = (target?.replace(/\/+$/, '') ?? '') + (await signPath(firstKey(key), { path, folder, expires }));
        const report = { version: 1, url, covers: folder ?? path, expires: new Date(1000 * expires).toISOString() };
        console.log(json ? JSON.stringify(report, null, 2) : url);
      } catch (error) {
        throw error instanceof SettingsError || error instanceof RangeError ? new CliError(error.message) : error;
      }
    });
}

function playlistFolder(path: string): string | undefined {
  const folder = PLAYLIST.exec(path)?.[1];
  if (folder !== '/') return folder;
  throw new CliError("This playlist's folder is the whole origin. Add --folder / if the URL may open every video.");
}

/** Read as the edge reads it, where a list of keys lets an old one run out. */
function firstKey(keys: string): string {
  const [key] = parseSettings({ ORIGINS: 'http://origin', SIGNING_KEY: keys }).SIGNING_KEY ?? [];
  if (!key) throw new CliError('The signing key is empty.');
  return key;
}
