import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { bundleScript } from '../../../loadgen/k6/export-test.ts';
import { findK6 } from '../../../loadgen/k6/version.ts';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import { exported, loggedOrigin, pathWithK6, unhurriedSessions, usePath, visit } from '../../support/load/rig.ts';

const realK6 = await findK6();
const sessions = unhurriedSessions(5);
/** Which hints go out depends on how quickly the edge answers, so they are left out of the comparison. */
const quickly = { sessions, speed: 1000, hints: 'none' };

/** Kept points every 10 s, and a first half that is said to be cached. */
function pretendEdge({ url }, response) {
  response.setHeader('snapseek-cached', '0-749999');
  if (!/^\/_\/(map|health)/.test(url)) return false;
  const points = Array.from({ length: 12 }, (_, at) => ({ time: at * 10, until: at * 10, segment: 10, offset: 0 }));
  response.setHeader('content-type', 'application/json');
  return Boolean(
    response.end(JSON.stringify({ service: 'snapseek', version: 1, duration: 120, maxDrift: 10, points })),
  );
}

const requestsOf = ({ log }) =>
  log
    .splice(0)
    .map(({ viewer, url, range }) => `${viewer} ${url} ${range}`)
    .sort();

test('the bundle imports only k6 modules', async () => {
  const bundle = await bundleScript();
  const imported = Array.from(bundle.matchAll(/^import .*"(.+)";$/gm), ([, name]) => name);
  expect(new Set(imported)).toEqual(
    new Set(['crypto', 'data', 'execution', 'http', 'metrics', 'timers'].map((name) => `k6/${name}`)),
  );
  expect(bundle).not.toMatch(/\brequire\(|\bimport\(/);
});

describe.for([
  { under: 'the test double', prepare: () => usePath(pathWithK6()), skip: false },
  { under: 'k6 itself', prepare: () => {}, skip: realK6 === undefined },
])('under $under', ({ prepare, skip }) => {
  test.skipIf(skip)("the script makes the embedded runner's requests, and gives its figures", async () => {
    const target = await loggedOrigin({ before: pretendEdge });
    const embedded = await runLoad({ target: target.url, ...quickly });
    const expected = requestsOf(target);
    prepare();
    const k6 = await runLoad({ target: target.url, engine: 'k6', ...quickly });
    expect(requestsOf(target)).toEqual(expected);
    expect(expected.length).toBeGreaterThan(50);

    const figures = ({ passed, summary: { starts, seeks, requests, instantSeekShare, byteHitRatio }, metrics }) => ({
      ...{ passed, starts, seeks, requests, instantSeekShare, byteHitRatio },
      drift: metrics.drift.sum,
    });
    expect(figures(k6)).toEqual(figures(embedded));
    expect(k6.metrics.drift.sum).toBeGreaterThan(0);
    expect(k6.summary.instantSeekShare % 1).toBeGreaterThan(0);
  });
});

test('an exported test prints its own summary, and fails by its thresholds', async () => {
  const { url } = await loggedOrigin({ delaySeconds: 0.02 });
  const thresholds = ['start_wait: p(95) < 10', 'start_wait:min>1', 'seek_wait:p(95)<250', 'instant_seeks:rate>0.8'];
  const { dir, run } = await exported({
    target: url,
    sessions: [visit('/one.mp4', { at: 0, event: 'stop' })],
    thresholds,
  });
  const { code, stdout } = await run();
  expect(code).toBe(99);
  expect(stdout.match(/^FAILED.*/gm)).toEqual([
    'FAILED start_wait:p(95)<10',
    'FAILED seek_wait has a threshold and no samples',
    'FAILED instant_seeks has a threshold and no samples',
  ]);
  expect(stdout).toMatch(/^failed_requests +0 of 1 /m);
  expect(stdout).toMatch(/^wrong_replies +not checked$/m);
  expect(stdout).toMatch(/^seek_wait +no samples$/m);
  expect(JSON.parse(readFileSync(join(dir, 'k6-summary.json'), 'utf8'))).toHaveProperty('metrics');
});

test('a k6 that breaks is reported in its own words', async () => {
  const { url } = await loggedOrigin();
  usePath(pathWithK6('echo "unknown flag" >&2; exit 107'));
  await expect(runLoad({ target: url, engine: 'k6', ...quickly })).rejects.toThrow(
    /code 107.*embedded.*\nunknown flag/,
  );
});

test('a k6 that is too old is refused', async () => {
  const { url } = await loggedOrigin();
  usePath(pathWithK6('exit 0', '0.57.0'));
  await expect(runLoad({ target: url, engine: 'k6', ...quickly })).rejects.toThrow('k6 v0.57.0 is older than 1.0.0');
});
