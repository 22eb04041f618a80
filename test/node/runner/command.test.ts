import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startSnapseek } from '../../support/cli.ts';
import { flipOneBit, load, loggedOrigin, pathWithK6, scratchFolder } from '../../support/load/rig.ts';

const few = ['--sessions', '4', '--speed', '1000', '--warmup', '0'];
const played = ({ log }) => [...new Set(log.map(({ url }) => url))].sort();

function traceOf(...videos) {
  const path = join(scratchFolder(), 'events.csv');
  const rows = videos.flatMap((video, at) => [`0,${at},${video},start,,0`, `1,${at},${video},seek,1,100`]);
  writeFileSync(path, ['t_s,session,video,event,from_s,to_s', ...rows].join('\n'));
  return ['--trace', path, '--speed', '1000', '--warmup', '0'];
}

test('finds the videos, says which engine ran, and sets runs side by side', async () => {
  const [origin, dir] = [await loggedOrigin(), scratchFolder()];
  const first = await load(['--target', origin.url, ...few, '--name', 'first', '--out', join(dir, 'a'), '--json']);
  expect(first).toMatchObject({ code: 0, stderr: expect.stringContaining('embedded runner, as k6 is not on PATH') });
  expect(JSON.parse(first.stdout)).toEqual(JSON.parse(readFileSync(join(dir, 'a/result.json'), 'utf8')));
  expect(readdirSync(join(dir, 'a')).sort()).toEqual(['junit.xml', 'report.html', 'result.json', 'summary.md']);

  const flags = [
    '--target',
    origin.url,
    ...few,
    '--name',
    'second',
    '--out',
    join(dir, 'b'),
    '--compare',
    join(dir, 'a'),
  ];
  const second = await load(flags, { PATH: pathWithK6() });
  expect(second).toMatchObject({ code: 0, stderr: expect.stringContaining('Engine: k6 v1.0.0-test-double') });
  expect(second.stdout).toMatch(/Measure +first +second\n/);

  origin.requests = 0;
  const env = { SNAPSEEK_TARGET: origin.url };
  const both = await load(['--compare', join(dir, 'b'), join(dir, 'a/result.json'), '--out', dir], env);
  expect([both.stdout.split('\n')[0].split(/ +/), origin.requests]).toEqual([['Measure', 'second', 'first'], 0]);
  expect(readFileSync(join(dir, 'report.html'), 'utf8')).toContain('<dt>second</dt>');
});

describe('chooses videos', () => {
  const catalogue = ['/a b.mp4', '/é.mp4', '/intro.mp4'].map((video) => ({ video, duration: 120, bitrate: 1e5 }));

  test.for([
    ['from a target that is one video', (url) => [`${url}/intro.mp4?v=1`, ...few], ['/intro.mp4?v=1']],
    ['from paths in a trace', (url) => [url, ...traceOf('/a b.mp4', '/%C3%A9.mp4')], ['/%C3%A9.mp4', '/a%20b.mp4']],
    ['by name where the target has that name', (url) => [url, ...traceOf('intro')], ['/intro.mp4']],
    ['by --video for any other trace', (url) => [url, ...traceOf('x', 'y'), '--video', '/é.mp4'], ['/%C3%A9.mp4']],
  ])('%s', async ([, flags, paths]) => {
    const origin = await loggedOrigin({ catalogue });
    const { code, stderr } = await load(['--target', ...flags(origin.url), '--header', 'X-Key: a: b']);
    expect([code, played(origin)], stderr).toEqual([0, paths]);
    expect(origin.log[0].headers['x-key']).toBe('a: b');
  });
});

describe('exits 99', () => {
  test('for a slow target', async () => {
    const { url } = await loggedOrigin({ delaySeconds: 0.06 });
    const { code, stderr } = await load(['--target', url, ...traceOf('/one.mp4'), '--threshold', 'seek_wait:p(95)<50']);
    expect([code, stderr]).toEqual([
      99,
      expect.stringMatching(/The threshold seek_wait:p\(95\)<50 failed: the value was \d/),
    ]);
  });

  test('for a corrupting target', async () => {
    const [target, origin] = [await loggedOrigin({ intercept: flipOneBit }), await loggedOrigin()];
    const { code, stderr } = await load(['--target', target.url, ...traceOf('/one.mp4'), '--verify', origin.url]);
    expect([code, stderr]).toEqual([99, expect.stringContaining('replies had wrong bytes')]);
  });

  test('for failed requests, unless a threshold allows them', async () => {
    const intercept = ({ headers }, response) =>
      headers.range.startsWith('bytes=0-') && !!response.writeHead(500).end();
    const flags = ['--target', (await loggedOrigin({ intercept })).url, ...traceOf('/one.mp4')];
    const [strict, lenient] = await Promise.all([
      load(flags),
      load([...flags, '--threshold', 'failed_requests:rate<0.5']),
    ]);
    expect([strict.code, lenient.code]).toEqual([99, 0]);
    expect(strict.stderr).toMatch(/1 of \d+ requests failed: status 500 \(1, such as \/one.mp4 bytes=0-/);
  });
});

test('the admin token is not shown to a server that is no edge', async () => {
  const tokens = [];
  const before = ({ headers }) => void tokens.push(headers.authorization);
  const { url } = await loggedOrigin({ dir: scratchFolder(), before });
  const { code, stderr } = await load(['--target', url], { ADMIN_TOKEN: 'secret' });
  expect([code, stderr]).toEqual([
    2,
    expect.stringContaining('has no /videos.csv that lists its videos. Name them with --video'),
  ]);
  expect(new Set(tokens)).toEqual(new Set([undefined]));
});

test('exits 3 for a target that cannot be reached', async () => {
  const gone = await loggedOrigin();
  await gone.close();
  const { code, stderr } = await load(['--target', gone.url]);
  expect([code, stderr]).toEqual([3, `snapseek: Cannot reach ${gone.url}/videos.csv: ECONNREFUSED.\n`]);
});

test.for([
  [['--video', '/absent.mp4'], 'absent.mp4: the server answered 404'],
  [['--engine', 'k6'], 'k6 is not on PATH'],
  [['--engine', 'k6', '--ranges', 'open'], 'k6 cannot abandon a reply'],
  [['--threshold', 'seek_wait<250'], 'must be a metric, a colon and a condition'],
])('exits 2 for %j', async ([flags, message]) => {
  const { url } = await loggedOrigin({ dir: scratchFolder() });
  const { code, stderr } = await load(['--target', url, ...flags]);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test('an interrupted run keeps what it measured, and does not pass', async () => {
  const [origin, dir] = [await loggedOrigin(), scratchFolder()];
  const run = startSnapseek([
    'load',
    '--target',
    origin.url,
    '--engine',
    'embedded',
    '--sessions',
    '1000',
    '--out',
    dir,
  ]);
  await expect.poll(() => origin.log.length, { timeout: 60_000 }).toBeGreaterThan(2);
  expect(await run.stop('SIGINT')).toMatchObject({ code: 1, stderr: expect.stringContaining('The run was cut short') });
  const { passed, summary } = JSON.parse(readFileSync(join(dir, 'result.json'), 'utf8'));
  expect([passed, summary.requests > 0]).toEqual([false, true]);
});
