import { copyFile, cp, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { examine } from '../../../cli/doctor/examine.ts';
import { startOrigin } from '../../../cli/origin/server.ts';
import { PACKAGE_ROOT } from '../../../loadgen/package-root.ts';
import { snapseek } from '../../support/cli.ts';

const dir = await mkdtemp(join(tmpdir(), 'snapseek-doctor-'));
afterAll(() => rm(dir, { recursive: true }));
await copyFile(await makeClip({ seconds: 20 }), join(dir, 'good.mp4'));
await copyFile(await makeClip({ seconds: 20, format: 'mp4-moov-last' }), join(dir, 'last.mp4'));
await copyFile(await makeClip({ seconds: 30, keyframeSeconds: 15, bitrate: 150_000 }), join(dir, 'sparse.mp4'));
await cp(dirname(await makeClip({ seconds: 20, format: 'hls-ts' })), dir, { recursive: true });
await writeFile(join(dir, 'junk.mp4'), 'not a video '.repeat(500));
await writeFile(join(dir, 'page.html'), '<h1>Log in</h1>');
const good = await readFile(join(dir, 'good.mp4'));

async function originWith(intercept?) {
  const origin = await startOrigin({ dir, intercept });
  onTestFinished(origin.close);
  return origin;
}

async function troubles(path, intercept?, headers = {}, vars = {}) {
  const { findings } = await examine(new URL(path, (await originWith(intercept)).url), headers, { vars });
  return findings
    .filter(({ check, status }) => status !== 'ok' && check !== 'deployed')
    .map(({ status, check }) => `${status} ${check}`);
}

/** Changes the headers of each reply; undefined removes one. */
const withHeaders = (change) => (_, response) => {
  const writeHead = response.writeHead.bind(response);
  response.writeHead = (status, headers) => {
    const changed = Object.entries({ ...headers, ...change() });
    return writeHead(status, Object.fromEntries(changed.filter(([, value]) => value !== undefined)));
  };
};

test.each([
  ['/good.mp4', []],
  ['/index.m3u8', []],
  ['/last.mp4', ['warn opening']],
  ['/sparse.mp4', ['warn keyframes']],
  ['/junk.mp4', ['fail index']],
  ['/page.html', ['fail content-type']],
  ['/absent.mp4', ['fail reply']],
])('judges the file %s', async (path, expected) => {
  expect(await troubles(path)).toEqual(expected);
});

test.each([
  ['ignores Range', (request) => void delete request.headers.range, 'fail ranges'],
  [
    'misreads a suffix',
    ({ headers }) => void Object.assign(headers, { range: headers.range?.replace('=-', '=0-') ?? '' }),
    'warn ranges',
  ],
  ['has no validator', withHeaders(() => ({ etag: undefined, 'last-modified': undefined })), 'fail validator'],
  ['has a restless ETag', withHeaders(() => ({ etag: `"${Math.random()}"` })), 'fail validator'],
  ['has a weak ETag', withHeaders(() => ({ etag: 'W/"a"', 'last-modified': undefined })), 'warn validator'],
  ['forbids caching', withHeaders(() => ({ 'cache-control': 'private, max-age=60' })), 'fail caching'],
  ['is never fresh', withHeaders(() => ({ 'cache-control': 'max-age=0' })), 'warn caching'],
  ['has no CORS', (_, response) => response.removeHeader('access-control-allow-origin'), 'warn cors'],
  ['hides Content-Range', (_, response) => response.removeHeader('access-control-expose-headers'), 'warn cors'],
  [
    'compresses video',
    ({ headers }, response) =>
      headers['accept-encoding'].includes('gzip') &&
      !!response.setHeader('content-encoding', 'gzip').end(gzipSync(good)),
    'warn compression',
  ],
  ['redirects for ever', (_, response) => !!response.writeHead(302, { location: '/again' }).end(), 'fail reply'],
  ['drops preflights', ({ method }, response) => method === 'OPTIONS' && !!response.destroy(), 'fail cors'],
])('finds an origin that %s', async (_, intercept, expected) => {
  expect(await troubles('/good.mp4', intercept)).toEqual([expected]);
});

test('sends its headers to the named host and no further', async () => {
  const seen = [];
  const storage = await originWith(({ headers }) => void seen.push(headers['x-secret']));
  const gate = ({ headers }, response) =>
    !!response.writeHead(headers['x-secret'] ? 302 : 403, { location: `${storage.url}/good.mp4` }).end();
  expect(await troubles('/good.mp4', gate)).toEqual(['fail reply']);
  const vars = { REDIRECT_HOSTS: storage.url };
  expect(await troubles('/good.mp4', gate, { 'x-secret': 's' }, vars)).toEqual(['warn reply', 'warn credentials']);
  expect(await troubles('/good.mp4', gate, {}, { ...vars, ORIGIN_HEADER: 'X-Secret: s' })).toEqual(['warn reply']);
  expect(new Set(seen)).toEqual(new Set([undefined]));
});

test('the command says what to change, and fails only on a fault', async () => {
  const origin = await originWith();
  const warned = await snapseek(['doctor', `${origin.url}/last.mp4`]);
  expect(warned).toMatchObject({ code: 0, stdout: expect.stringMatching(/WARN +opening.*\n.*\+faststart/) });
  const failed = await snapseek(['doctor', `${origin.url}/absent.mp4`, '--json']);
  expect([failed.code, JSON.parse(failed.stdout).kind]).toEqual([1, 'origin']);
});

test('a server that does not answer is told apart from a faulty one', async () => {
  const { url } = await originWith((_, response) => !!response.destroy());
  await expect(examine(new URL(url), {})).rejects.toMatchObject({ exitCode: 3 });
});

test('--version prints the version of the package', async () => {
  const { version } = JSON.parse(await readFile(join(PACKAGE_ROOT, 'package.json'), 'utf8'));
  expect(await snapseek(['--version'])).toMatchObject({ code: 0, stdout: `${version}\n` });
});
