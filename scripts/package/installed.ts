import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';

/** A user's project, outside the checkout, with the package installed in it. */
export interface Project {
  readonly dir: string;
  /** Gives standard output, and throws unless the command succeeds. */
  run(command: string, ...args: string[]): Promise<string>;
  /** Starts a command that serves, gives `use` the first URL that it prints, and then stops it. */
  whileServing(args: string[], use: (url: string) => Promise<void>): Promise<void>;
}

/** As in a user's shell: without the checkout's own Node, or the settings that `npm run` hands down. */
export function plainEnvironment(nodeDir: string | undefined): NodeJS.ProcessEnv {
  const folders = (process.env.PATH ?? '').split(delimiter).filter((folder) => !folder.includes('node_modules'));
  const kept = Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cache)$)/.test(name));
  return { ...Object.fromEntries(kept), PATH: [...(nodeDir ? [nodeDir] : []), ...folders].join(delimiter) };
}

export async function install(dir: string, spec: string, manifest: object, env: NodeJS.ProcessEnv): Promise<Project> {
  await mkdir(dir);
  await writeFile(join(dir, 'package.json'), JSON.stringify({ private: true, type: 'module', ...manifest }));
  // Not through npx, which would put the packaged Node first on the path and so skip the hand-over.
  const snapseek = join(dir, 'node_modules', '.bin', 'snapseek');
  const run = async (command: string, ...args: string[]) =>
    (await promisify(execFile)(command === 'snapseek' ? snapseek : command, args, { cwd: dir, env })).stdout;
  await run('npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', spec);

  async function whileServing(args: string[], use: (url: string) => Promise<void>) {
    const child = spawn(snapseek, [...args, '--port', '0'], { cwd: dir, env, stdio: ['ignore', 'pipe', 'inherit'] });
    const exited = once(child, 'exit');
    const url = new Promise<string>((resolve, reject) => {
      child.stdout.on('data', (text) => {
        const found = /http:\/\/[\d.:]+/.exec(String(text));
        if (found) resolve(found[0]);
      });
      exited.then(() => reject(new Error(`snapseek ${args[0]} ended before it served.`)), reject);
    });
    try {
      await use(await url);
    } finally {
      child.kill();
    }
    const [code] = await exited;
    if (code !== 0) throw new Error(`snapseek ${args[0]} stopped with code ${code}.`);
  }
  return { dir, run, whileServing };
}
