import { copyFile, cp, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { startOrigin } from '../../../cli/origin/server.ts';
import { snapseek, startSnapseek } from '../../support/cli.ts';

const dir = await mkdtemp(join(tmpdir(), 'snapseek-cli-'));
const clip = await makeClip({ seconds: 30 });
for (const name of ['a.mp4', 'b c.mp4']) await copyFile(clip, join(dir, name));
await cp(dirname(await makeClip({ seconds: 8, format: 'hls-cmaf' })), join(dir, 'title'), { recursive: true });
const origin = await startOrigin({ dir });
afterAll(async () => {
  await origin.close();
  await rm(dir, { recursive: true });
});

const serve = (flags, env) => startSnapseek(['serve', '--origin', origin.url, '--port', '0', ...flags], env);
const json = async (args, env) => JSON.parse((await snapseek([...args, '--json'], env)).stdout);
const statusOf = async (url) => (await fetch(url, { method: 'HEAD' })).status;

test('an operator serves, warms, restarts, examines and purges', async () => {
  const ADMIN_TOKEN = 'token';
  const flags = ['--state', join(dir, '.state'), '--var', 'CACHE_BUDGET=50MB', '--var', 'STORAGE_TIMEOUT=30s'];
  const first = serve(flags, { ADMIN_TOKEN });
  const env = { ADMIN_TOKEN, SNAPSEEK_TARGET: await first.url() };

  await writeFile(join(dir, 'list.txt'), '/b c.mp4\n/absent.mp4\n');
  const warmed = await snapseek(['warm', '/a.mp4', '--list', join(dir, 'list.txt'), '--json'], env);
  expect(warmed).toMatchObject({ code: 1, stderr: expect.stringContaining('[3/3]') });
  const { videos } = JSON.parse(warmed.stdout);
  expect(videos).toMatchObject([
    { src: '/a.mp4', done: true },
    { src: '/b%20c.mp4', done: true },
    { src: '/absent.mp4', error: expect.stringContaining('no such file') },
  ]);
  expect((await first.stop('SIGINT')).code).toBe(0);

  env.SNAPSEEK_TARGET = await serve(flags, { ADMIN_TOKEN }).url();
  expect(await json(['stats'], env)).toMatchObject({
    budgetBytes: 50e6,
    storedBytes: videos[0].storedBytes + videos[1].storedBytes,
  });
  const reply = await fetch(`${env.SNAPSEEK_TARGET}/a.mp4`);
  expect(reply.headers.get('cache-status')).toContain('fwd=partial');
  expect(Buffer.from(await reply.bytes()).equals(await readFile(clip))).toBe(true);

  const { kind, findings } = await json(['doctor', `${env.SNAPSEEK_TARGET}/a.mp4`]);
  expect([kind, findings.filter(({ status }) => status !== 'ok')]).toEqual(['edge', []]);
  expect(findings.map(({ check }) => check)).toEqual(expect.arrayContaining(['health', 'keyframes', 'kept-points']));

  expect(await snapseek(['purge', '/a.mp4', '--token', 'wrong'], env)).toMatchObject({ code: 2, stdout: '' });
  expect(await json(['purge', '/a.mp4', '--prefix', '/b'], env)).toMatchObject({ purged: 2 });
  expect((await snapseek(['stats'], env)).stdout).toMatch(/^Videos +0$.*^First bytes from +Starts/ms);
});

test('a signed URL opens its video or its title, and nothing else', async () => {
  const SIGNING_KEY = 'the-new-signing-key,the-old-signing-key';
  await writeFile(join(dir, '.dev.vars'), `# Secrets\nSIGNING_KEY="${SIGNING_KEY}"\n`);
  const target = await serve(['--var-file', join(dir, '.dev.vars')], {}).url();
  const sign = async (path) => (await json(['sign', path, '--target', target], { SIGNING_KEY })).url;

  const [file, title] = [await sign('/b c.mp4'), await sign('/title/index.m3u8')];
  const urls = [
    file,
    new URL('init.mp4', title),
    new URL('a.mp4', file),
    new URL('../a.mp4', title),
    `${target}/a.mp4`,
  ];
  expect(await Promise.all(urls.map(statusOf))).toEqual([200, 200, 403, 403, 403]);
});

test('origin serves a folder and a catalogue', async () => {
  await writeFile(join(dir, 'table.csv'), 'video,duration_s\nfilm,7200\n');
  const command = startSnapseek(['origin', dir, '--videos', join(dir, 'table.csv'), '--port', '0']);
  const url = await command.url();
  expect([await statusOf(`${url}/a.mp4`), await statusOf(`${url}/film.mp4`)]).toEqual([200, 200]);
  expect((await command.stop()).code).toBe(0);
});

const takenPort = new URL(origin.url).port;
const withOrigin = ['serve', '--origin', origin.url, '--port', takenPort];

test.each([
  [[...withOrigin, '--var', 'CACHE_BUDGET=lots'], 2, 'CACHE_BUDGET must be a size'],
  [[...withOrigin, '--var', 'CACHE_BUGDET=1GB'], 2, 'CACHE_BUGDET is not a setting'],
  [withOrigin, 1, `Port ${takenPort} is in use`],
  [['origin', join(dir, 'a.mp4')], 2, 'is not a folder'],
  [['stats', '--target', origin.url, '--token', 't'], 3, 'not as a Snapseek edge does'],
  [['sign', '/index.m3u8', '--key', 'a-key-of-16-chars'], 2, '--folder /'],
  [['sign', '/a.mp4', '--key', 'short'], 2, 'at least 16 characters'],
])('misuse gets one clear line (%#)', async (args, code, message) => {
  const result = await snapseek(args);
  expect(result).toMatchObject({ code, stderr: expect.stringContaining(message) });
  expect(result.stderr.trim().split('\n')).toHaveLength(1);
});
