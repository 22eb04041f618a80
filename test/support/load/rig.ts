import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';
import { exportTest } from '../../../loadgen/k6/export-test.ts';
import { planRun } from '../../../loadgen/runner/plan.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import { snapseek } from '../cli.ts';

const CATALOGUE = ['/one.mp4', '/two.mp4'].map((video) => ({ video, duration: 120, bitrate: 100_000 }));

const K6_DOUBLE = join(import.meta.dirname, 'k6-double/main.ts');
/** In a shell script that stands for k6. */
export const RUN_K6_DOUBLE = `"${process.execPath}" "${K6_DOUBLE}" "$@"`;

export const visit = (video, ...actions) => ({
  id: '1',
  video,
  startsAt: 0,
  actions: [{ at: 0, event: 'start', to: 0 }, ...actions],
});

/** Generated viewers with a long time between actions, so that a busy machine cannot change what they ask for. */
export function unhurriedSessions(seed, sessions = 6) {
  return Array.from(generateWorkload({ seed, sessions, seeks: 3 }, CATALOGUE).sessions, (session) => ({
    ...session,
    actions: session.actions.map((action, position) => ({ ...action, at: position * 25 })),
  }));
}

export function scratchFolder() {
  const dir = mkdtempSync(join(tmpdir(), 'snapseek-load-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** The test origin, with a log of the viewers' requests. `intercept` sees only those, and `before` every request. */
export async function loggedOrigin({ intercept, before, ...options } = {}) {
  const log = [];
  const origin = await startOrigin({
    ...(options.dir ? {} : { catalogue: CATALOGUE }),
    ...options,
    intercept(request, response) {
      const viewer = /^sid="\w+-(\d+)"$/.exec(request.headers['cmcd-session'] ?? '')?.[1];
      if (viewer) log.push({ viewer, url: request.url, range: request.headers.range, headers: request.headers });
      return before?.(request, response) || (viewer && intercept?.(request, response));
    },
  });
  onTestFinished(() => origin.close());
  return Object.assign(origin, { log });
}

/** Changes one bit in the first chunk of a reply. */
export function flipOneBit(_request, response) {
  const { write } = response;
  response.write = (chunk) => {
    response.write = write;
    const damaged = Buffer.from(chunk);
    damaged[damaged.length - 1] ^= 1;
    return response.write(damaged);
  };
}

/** A PATH that holds nothing but a `k6` that claims this version, and runs this shell script. */
export function pathWithK6(script = `exec ${RUN_K6_DOUBLE}`, version = '1.0.0-test-double') {
  const dir = scratchFolder();
  const saysVersion = `[ "$1" = version ] && echo "k6 v${version} (linux/amd64)" && exit`;
  writeFileSync(join(dir, 'k6'), `#!/bin/sh\n${saysVersion}\n${script}\n`, { mode: 0o755 });
  return dir;
}

export function usePath(path) {
  vi.stubEnv('PATH', path);
  onTestFinished(() => vi.unstubAllEnvs());
}

export const runK6Double = (args, cwd, env = {}) =>
  new Promise((resolve) => {
    execFile(process.execPath, [K6_DOUBLE, ...args], { cwd, env }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });

/** Exports a test. `edit` changes one of its files, and `run` runs it under the double. */
export async function exported(options) {
  const dir = scratchFolder();
  await exportTest(await planRun(options), dir);
  return {
    dir,
    edit: (file, change) => writeFileSync(join(dir, file), change(readFileSync(join(dir, file), 'utf8'))),
    run: (flags = [], env = {}) => runK6Double(['run', ...flags, 'script.js'], dir, env),
  };
}

/** `snapseek load`, by default with no k6 on PATH. */
export const load = (args, env = {}) => snapseek(['load', ...args], { PATH: '', ...env });
