import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { findK6 } from '../../../loadgen/k6/engine.ts';
import { bundleScript, exportTest } from '../../../loadgen/k6/export-test.ts';
import { planRun } from '../../../loadgen/runner/plan.ts';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import {
  flipOneBit,
  loggedOrigin,
  pathWithK6,
  runK6Double,
  scratchFolder,
  unhurriedSessions,
} from '../../support/load/rig.ts';

const realK6 = await findK6();
const sessions = unhurriedSessions(5);
const quickly = { sessions, speed: 1000 };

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

function usePath(path) {
  vi.stubEnv('PATH', path);
  onTestFinished(() => vi.unstubAllEnvs());
}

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

  test.skipIf(skip)('wrong bytes and failed requests are named', async () => {
    const intercept = (request, response) =>
      request.url === '/two.mp4' ? Boolean(response.writeHead(502).end()) : flipOneBit(request, response);
    const [target, origin] = [await loggedOrigin({ intercept }), await loggedOrigin()];
    prepare();
    const { failures, summary } = await runLoad({ target: target.url, verify: origin.url, engine: 'k6', ...quickly });
    expect(failures).toEqual([expect.stringContaining('status 502'), expect.stringContaining('had wrong bytes')]);
    expect(summary.wrongReplies + summary.failedRequests).toBe(summary.requests);
  });
});

describe('an exported test', () => {
  async function exported(options) {
    const dir = scratchFolder();
    await exportTest(await planRun({ ...quickly, ...options }), dir);
    return { dir, run: (...flags) => runK6Double(['run', ...flags, 'script.js'], dir) };
  }

  test('split into segments plays each viewer once', async () => {
    const target = await loggedOrigin();
    await runLoad({ target: target.url, ...quickly });
    const whole = requestsOf(target);
    const { run } = await exported({ target: target.url });
    const parts = await Promise.all(['0:0.5', '0.5:1'].map((segment) => run('--execution-segment', segment)));
    expect(parts.map(({ code }) => code)).toEqual([0, 0]);
    expect(requestsOf(target)).toEqual(whole);
  });

  test('carries its thresholds and prints its own summary', async () => {
    const { url } = await loggedOrigin({ delaySeconds: 0.02 });
    const { dir, run } = await exported({ target: url, thresholds: ['start_wait: p(95) < 10', 'drift:max<1'] });
    const { code, stdout } = await run();
    expect(code).toBe(99);
    expect(stdout.match(/^FAILED.*/gm)).toEqual(['FAILED start_wait{phase:measured} p(95)<10']);
    expect(JSON.parse(readFileSync(join(dir, 'k6-summary.json'), 'utf8'))).toHaveProperty('metrics');
  });

  test('refuses a plan of a newer version', async () => {
    const { dir, run } = await exported({ target: (await loggedOrigin()).url });
    writeFileSync(join(dir, 'plan.json'), '{"version": 2}');
    expect((await run()).stderr).toContain('plan.json has version 2, and this script reads version 1.');
  });
});

test('a k6 that breaks is reported in its own words', async () => {
  const { url } = await loggedOrigin();
  usePath(pathWithK6('echo "unknown flag" >&2; exit 107'));
  await expect(runLoad({ target: url, engine: 'k6', ...quickly })).rejects.toThrow(
    /code 107.*embedded.*\nunknown flag/,
  );
});
