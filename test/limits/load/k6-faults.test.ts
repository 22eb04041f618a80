import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import {
  exported,
  load,
  loggedOrigin,
  pathWithK6,
  RUN_K6_DOUBLE,
  scratchFolder,
  unhurriedSessions,
  usePath,
  visit,
} from '../../support/load/rig.ts';

const stop = (at) => ({ at, event: 'stop' });
const brief = { sessions: [visit('/one.mp4', stop(0)), visit('/one.mp4', stop(0))] };
const editingJson = (change) => (text) => JSON.stringify(change(JSON.parse(text)));
const requestsOf = ({ log }) =>
  log
    .splice(0)
    .map(({ viewer, url, range }) => `${viewer} ${url} ${range}`)
    .sort();

/** Each is put at the top of the function that plays a viewer. */
const FAULTS = [
  ['throws', 'throw new TypeError("a fault");', /TypeError: a fault/],
  [
    'throws in a timer',
    'await new Promise(() => host.after(0, () => { throw new TypeError("a fault"); }));',
    /TypeError: a fault/,
  ],
  ['leaves a rejection unhandled', 'Promise.reject(new TypeError("a fault"));', /TypeError: a fault/],
  ['waits for what never comes', 'await new Promise(() => {});', /unfinished/],
];
const spoiled = (script, fault) => {
  expect(script).toMatch(/^async function watch\(host,.*$/m);
  return script.replace(/^async function watch\(host,.*$/m, `$& ${fault}`);
};

describe.for(FAULTS)('a viewer that %s', ([, fault, message]) => {
  test('fails an exported test', async () => {
    const { edit, run } = await exported({ target: (await loggedOrigin()).url, ...brief });
    edit('script.js', (script) => spoiled(script, fault));
    const { code, stdout, stderr } = await run();
    expect([code !== 0, stdout + stderr]).toEqual([true, expect.stringMatching(message)]);
  });

  test("ends snapseek load with k6's words and code 1", async () => {
    const { url } = await loggedOrigin();
    const { dir, edit } = await exported({ target: url, ...brief });
    edit('script.js', (script) => spoiled(script, fault));
    const PATH = pathWithK6(`/bin/cp "${dir}/script.js" .; exec ${RUN_K6_DOUBLE}`);
    const { code, stderr } = await load(['--target', url, '--sessions', '2', '--speed', '1000'], { PATH });
    expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  });
});

test("k6's error is not lost among its warnings", async () => {
  const warning = JSON.stringify({ level: 'warning', msg: 'Request Failed' });
  const error = JSON.stringify({ level: 'error', msg: 'the cause' });
  const warnings = `i=0; while [ $((i += 1)) -lt 500 ]; do echo '${warning}' >&2; done`;
  usePath(pathWithK6(`echo '${error}' >&2; ${warnings}; exit 107`));
  await expect(runLoad({ target: (await loggedOrigin()).url, engine: 'k6', ...brief })).rejects.toThrow('the cause');
});

describe('an exported test', () => {
  test('fails if its time runs out with a viewer still there', async () => {
    const { edit, run } = await exported({
      target: (await loggedOrigin()).url,
      sessions: [visit('/one.mp4', stop(20))],
    });
    edit(
      'plan.json',
      editingJson((plan) => ({ ...plan, maxDuration: 1 })),
    );
    expect(await run()).toMatchObject({ code: 99, stdout: expect.stringContaining('unfinished') });
  });

  test('fails if a flag of k6 replaces its viewers', async () => {
    const { run } = await exported({ target: (await loggedOrigin()).url, ...brief });
    expect(await run(['--iterations', '1'])).toMatchObject({
      code: 108,
      stderr: expect.stringContaining('would replace'),
    });
  });

  test('split into segments plays each viewer once', async () => {
    const target = await loggedOrigin();
    const options = { target: target.url, sessions: unhurriedSessions(5), speed: 1000 };
    await runLoad(options);
    const whole = requestsOf(target);
    const { run } = await exported(options);
    const segment = (part) => run(['--execution-segment', part, '--execution-segment-sequence', '0,1/2,1']);
    const parts = await Promise.all(['0:1/2', '1/2:1'].map(segment));
    expect([parts.map(({ code }) => code), requestsOf(target)]).toEqual([[0, 0], whole]);
  });

  test('reads an index when its viewer is due, and not at the start', async () => {
    const sessions = [visit('/one.mp4', stop(0)), { ...visit('/two.mp4', stop(0)), startsAt: 1.5 }];
    const { dir, run } = await exported({ target: (await loggedOrigin()).url, sessions });
    expect((await run([], { DOUBLE_REPORT: 'report.json' })).code).toBe(0);
    const { reads } = JSON.parse(readFileSync(join(dir, 'report.json'), 'utf8'));
    expect(reads.filter(({ name }) => name === 'videos')[1].at).toBeGreaterThan(1);
  });

  test('refuses a k6 from before 1.0, and a plan of a newer version', async () => {
    const { edit, run } = await exported({ target: (await loggedOrigin()).url, ...brief });
    expect(await run([], { DOUBLE_BEFORE_1_0: '1' })).toMatchObject({
      code: 107,
      stderr: expect.stringContaining('k6 1.0.0 or later'),
    });
    edit('plan.json', () => '{"version": 3}');
    expect((await run()).stderr).toContain('plan.json has version 3, and this script reads versions 1 to 2.');
  });

  test('plays a plan of version 1', async () => {
    const target = await loggedOrigin();
    const { dir, run } = await exported({ target: target.url, ...brief });
    const settings = { base: '', runId: 'a1', headers: {}, snap: false, speed: 1, buffer: 30, warmUpUntil: 0 };
    const thresholds = { 'wrong_replies{phase:measured}': ['rate==0'], dropped_iterations: ['count==0'] };
    const plan = { version: 1, root: target.url, settings, timeout: 30, vus: 20, maxDuration: 600, thresholds };
    writeFileSync(join(dir, 'plan.json'), JSON.stringify(plan));
    expect([(await run()).code, target.log.map(({ url }) => url)]).toEqual([0, ['/one.mp4', '/one.mp4']]);
  });
});

test('viewers who had to wait for a VU fail the run, as the load was less than planned', async () => {
  const sessions = [visit('/one.mp4', stop(1.5)), visit('/one.mp4', stop(0))];
  const codeFile = join(scratchFolder(), 'code');
  usePath(pathWithK6(`${RUN_K6_DOUBLE}; echo $? > "${codeFile}"`));
  vi.stubEnv('SNAPSEEK_VUS', '1');
  const { failures } = await runLoad({ target: (await loggedOrigin()).url, engine: 'k6', sessions });
  expect(failures).toEqual([expect.stringMatching(/^1 of 2 viewers came late.*SNAPSEEK_VUS/)]);
  expect(readFileSync(codeFile, 'utf8')).toBe('99\n');
});

test('a timer that k6 runs early does not hurry the viewer', async () => {
  const { edit, run } = await exported({ target: (await loggedOrigin()).url, ...brief });
  const sleepBehindClearedTimer = `
    const [cancel, began] = [host.after(0.01, () => {}), host.now()];
    await new Promise((resolve) => { host.after(0.5, resolve); cancel(); });
    if (host.now() - began < 0.49) throw new Error('woken early');`;
  edit('script.js', (script) => spoiled(script, sleepBehindClearedTimer));
  expect(await run()).toMatchObject({ code: 0, stderr: '' });
});

test('a server that sends a large file for a range stops k6, before every VU holds that file', async () => {
  const catalogue = [{ video: '/big.mp4', duration: 80, bitrate: 8e6 }];
  const target = await loggedOrigin({
    catalogue,
    intercept: ({ headers }) => void Reflect.deleteProperty(headers, 'range'),
  });
  usePath(pathWithK6());
  const run = runLoad({ target: target.url, engine: 'k6', sessions: [visit('/big.mp4', stop(0))] });
  await expect(run).rejects.toThrow('ignored the Range header');
});
