import { existsSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';

/** The machine's own copy of a browser, so that nothing has to be downloaded. A name may also be a whole path. */
export function findProgram(names: readonly string[], variable: string): string {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const paths = names.flatMap((name) => folders.map((folder) => resolve(folder, name)));
  const found = process.env[variable] || paths.find((path) => existsSync(path));
  if (!found) throw new Error(`There is no ${names[0]}. Install it as .ci/run does, or set ${variable} to its path.`);
  return found;
}
