import type { Command } from 'commander';
import { CliError, repeated } from '../../loadgen/options.ts';
import type { PurgeResult } from '../../worker/common/admin-api.ts';
import { type AdminFlags, addAdminFlags, callAdmin } from '../admin/client.ts';
import { readPathList, srcOfArgument } from '../admin/paths.ts';

export function define(command: Command): void {
  addAdminFlags(command)
    .argument('[path...]', 'such as /films/one.mp4')
    .option('--list <file>', 'a file with one path a line')
    .option('--prefix <path>', 'all that begins with this, such as /films/; may be repeated', repeated)
    .action(async (named: string[], flags: AdminFlags & { list?: string; prefix?: string[] }) => {
      const { target, list, prefix = [] } = flags;
      const listed = list === undefined ? [] : await readPathList(list, target);
      const queries: Record<string, string>[] = [
        ...[...named.map((text) => srcOfArgument(text, target)), ...listed].map((src) => ({ src })),
        ...prefix.map((text) => ({ prefix: srcOfArgument(text, target) })),
      ];
      if (queries.length === 0) throw new CliError('Name some paths, a --list that has some, or a --prefix.');

      let purged = 0;
      for (const query of queries) purged += (await callAdmin<PurgeResult>(flags, 'POST', 'purge', query)).purged;
      console.log(flags.json ? JSON.stringify({ version: 1, purged }) : `Purged ${purged} video(s).`);
    });
}
