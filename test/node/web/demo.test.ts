import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readdir, rm, stat } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { FILMS, makeFilms, pathOf } from '../../../cli/demo/films.ts';

const MAIN = fileURLToPath(new URL('../../../cli/main.ts', import.meta.url));
const SHORT_FILMS = FILMS.map((film) => ({ ...film, seconds: 4 }));
const patiently = { timeout: 90_000 };

async function emptyFolder() {
  const dir = await mkdtemp(join(tmpdir(), 'snapseek-demo-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  return dir;
}

function runDemo(...flags) {
  const child = spawn(process.execPath, [MAIN, 'demo', ...flags], { cwd: tmpdir() });
  onTestFinished(() => child.kill());
  const run = { child, stdout: '', stderr: '', exit: once(child, 'close') };
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (text) => {
      run[name] += text;
    });
  }
  return run;
}

test('with its usual port taken, the demo prints one URL, serves warm films there, and stops cleanly', async () => {
  const dir = await emptyFolder();
  await makeFilms(SHORT_FILMS, dir, { onProgress() {} });
  const made = await stat(join(dir, pathOf(FILMS[0])));
  // If this fails, another program holds the port, which serves as well.
  const squatter = createServer().on('error', () => {});
  onTestFinished(() => squatter.close());
  squatter.listen(8787, '127.0.0.1');

  const demo = runDemo('--dir', dir, '--delay', '0');
  await expect.poll(() => demo.stdout || demo.child.exitCode, patiently).toBeTruthy();
  const urls = (demo.stdout + demo.stderr).match(/http:\S+/g);
  expect(urls, demo.stderr).toHaveLength(1);
  expect(await (await fetch(urls[0])).text()).toContain('<video');
  for (const film of FILMS) {
    const map = await (await fetch(`${urls[0]}_/map?src=${pathOf(film)}`)).json();
    expect(map.duration, film.format).toBeCloseTo(4, 0);
    expect(map.points.length, film.format).toBeGreaterThan(0);
  }
  expect((await stat(join(dir, pathOf(FILMS[0])))).mtimeMs).toBe(made.mtimeMs);

  demo.child.kill('SIGINT');
  expect(await demo.exit).toEqual([0, null]);
  await expect.poll(() => fetch(urls[0]).catch(() => 'closed'), patiently).toBe('closed');
});

test('stopped while it makes the films, the demo leaves no part of one', async () => {
  const dir = await emptyFolder();
  const demo = runDemo('--dir', dir);
  await expect.poll(() => demo.stderr, patiently).toContain('0%');
  demo.child.kill('SIGINT');
  expect(await demo.exit).toEqual([0, null]);
  expect(await readdir(dir)).toEqual([]);
});

test('a folder that cannot be made is reported with the way out', async () => {
  const demo = runDemo('--dir', join(MAIN, 'films'));
  expect(await demo.exit).toEqual([2, null]);
  expect(demo.stderr).toMatch(/Cannot write the videos: ENOTDIR.*--dir/);
});
