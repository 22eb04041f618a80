import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { PACKAGE_ROOT } from '../../loadgen/package-root.ts';

/** Starts `snapseek` with none of the developer's own settings. It is stopped when the test ends. */
export function startSnapseek(args: string[], env = {}) {
  const { ADMIN_TOKEN, SIGNING_KEY, SNAPSEEK_TARGET, ...inherited } = process.env;
  const main = join(PACKAGE_ROOT, 'cli/main.ts');
  const child = spawn(process.execPath, [main, ...args], { env: { ...inherited, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(async () => void (await stop()));
  return {
    ended,
    stop,
    /** The first URL that the command prints. */
    async url() {
      await expect
        .poll(() => (child.exitCode === null ? output.stdout : output.stderr), { timeout: 100_000 })
        .toMatch(/http:\S+\s/);
      return /http:\S+/.exec(output.stdout)?.[0];
    },
  };
}

export const snapseek = (args: string[], env = {}) => startSnapseek(args, env).ended;
