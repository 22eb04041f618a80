import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import { snapseek } from '../cli.ts';

const CATALOGUE = ['/one.mp4', '/two.mp4'].map((video) => ({ video, duration: 120, bitrate: 100_000 }));

const K6_DOUBLE = join(import.meta.dirname, 'k6-double.ts');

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

/** A PATH that holds nothing but a `k6` made of this shell script. */
export function pathWithK6(script = `exec "${process.execPath}" "${K6_DOUBLE}" "$@"`) {
  const dir = scratchFolder();
  writeFileSync(join(dir, 'k6'), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return dir;
}

export const runK6Double = (args, cwd) =>
  new Promise((resolve) => {
    execFile(process.execPath, [K6_DOUBLE, ...args], { cwd }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });

/** `snapseek load`, by default with no k6 on PATH. */
export const load = (args, env = {}) => snapseek(['load', ...args], { PATH: '', ...env });
