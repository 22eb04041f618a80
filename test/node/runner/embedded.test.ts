import { readdirSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { startOrigin } from '../../../cli/origin/server.ts';
import { runLoad } from '../../../loadgen/runner/run-load.ts';
import { flipOneBit, loggedOrigin, unhurriedSessions, visit } from '../../support/load/rig.ts';

const seekAndStop = [
  { at: 25, event: 'seek', from: 25, to: 90 },
  { at: 50, event: 'stop' },
];
const quickly = { speed: 1000, warmup: 0 };

describe.each(['bounded', 'open'])('with %s ranges', (ranges) => {
  test('a true server passes, with every reply compared', async () => {
    const [target, origin] = [await loggedOrigin(), await loggedOrigin()];
    const sessions = unhurriedSessions(3);
    const result = await runLoad({ target: target.url, verify: origin.url, sessions, ranges, ...quickly });
    const seeks = sessions.flatMap(({ actions }) => actions.filter(({ event }) => event === 'seek'));
    expect(result.failures).toEqual([]);
    expect(result.summary).toMatchObject({ starts: 6, byteHitRatio: 0, verifiedReplies: result.summary.requests });
    expect(result.summary.seeks + result.summary.bufferedSeeks).toBe(seeks.length);
    expect(new Set(target.log.map(({ headers }) => headers['user-agent'])).size).toBe(6);
    await expect.poll(() => target.active).toBe(0);
  });

  test('one wrong bit is found', async () => {
    const origin = await loggedOrigin();
    const target = await loggedOrigin({
      intercept: (request, response) => {
        if (request.headers.range.startsWith('bytes=0-')) flipOneBit(request, response);
      },
    });
    const sessions = [visit('/one.mp4', ...seekAndStop)];
    const result = await runLoad({ target: target.url, verify: origin.url, sessions, ranges, ...quickly });
    expect(result.summary).toMatchObject({ wrongReplies: 1, failedRequests: 0 });
    expect(result.failures).toEqual([expect.stringMatching(/^1 of \d+ replies had wrong bytes: .*\/one.mp4 bytes=/)]);
  });

  test.each([
    ['breaks off', 'other side closed', (response, socket) => response.write('x', () => socket.end())],
    ['goes silent', 'timed out', (response) => response.write('x')],
  ])('a reply that %s is a failed request', async (_, cause, spoil) => {
    const intercept = ({ socket }, response) => {
      spoil(response.writeHead(206, { 'content-range': 'bytes 0-999999/9999999' }), socket);
      return true;
    };
    const { url } = await loggedOrigin({ intercept });
    const sessions = [visit('/one.mp4', { at: 0, event: 'stop' })];
    const result = await runLoad({ target: url, sessions, ranges, timeout: cause === 'timed out' ? 0.5 : 60 });
    expect(result.problems).toEqual([expect.objectContaining({ metric: 'failed_requests', count: 1 })]);
    expect(result.problems[0].cause).toMatch(cause);
    expect([result.passed, result.summary.starts]).toEqual([false, 0]);
  });

  test('a server that stops honouring ranges is not read to its end', async () => {
    const catalogue = [{ video: '/big.mp4', duration: 3600, bitrate: 8e6 }];
    const intercept = (request) => void Reflect.deleteProperty(request.headers, 'range');
    const target = await loggedOrigin({ catalogue, intercept });
    const result = await runLoad({
      target: target.url,
      sessions: [visit('/big.mp4', { at: 0, event: 'stop' })],
      ranges,
    });
    expect(result.failures[0]).toContain('the server ignored the Range header');
    expect(target.bytesSent).toBeLessThan(100e6);
  });
});

test('an open range begins on a block, runs to the end, and is abandoned at the next seek', async () => {
  const catalogue = [{ video: '/big.mp4', duration: 3600, bitrate: 1e6 }];
  const target = await loggedOrigin({ catalogue });
  const actions = [
    { at: 5, event: 'seek', from: 5, to: 1000 },
    { at: 10, event: 'stop' },
  ];
  await runLoad({ target: target.url, sessions: [visit('/big.mp4', ...actions)], ranges: 'open', ...quickly });
  const firsts = target.log.map(({ range }) => Number(/^bytes=(\d+)-$/.exec(range)[1]));
  expect(firsts.map((first) => first % 32_768)).toEqual([0, 0]);
  expect(firsts[1] / 125_000).toBeCloseTo(1000, -2);
  await expect.poll(() => target.active).toBe(0);
  expect(target.bytesSent).toBeLessThan(100e6);
});

test('arrivals do not wait for a server that has answered nobody', async () => {
  const everyone = Promise.withResolvers();
  const target = await loggedOrigin({
    intercept: () => {
      if (target.log.length === 40) everyone.resolve();
      return everyone.promise;
    },
  });
  const sessions = Array.from({ length: 40 }, (_, at) => ({
    ...visit('/one.mp4', { at: 0, event: 'stop' }),
    startsAt: at / 100,
  }));
  const { summary } = await runLoad({ target: target.url, sessions });
  expect(summary).toMatchObject({ peakViewers: 40, failedRequests: 0, starts: 27 });
});

test('viewers are dealt to the locations in turn, and stay there', async () => {
  const locations = [await loggedOrigin(), await loggedOrigin()];
  const run = { targets: locations.map(({ url }) => url), sessions: unhurriedSessions(3, 3), ...quickly };
  const { failures, options } = await runLoad(run);
  expect([failures, options.locations]).toEqual([[], 2]);
  expect(locations.map(({ log }) => [...new Set(log.map(({ viewer }) => viewer))].sort())).toEqual([['1', '3'], ['2']]);
  await expect(runLoad({ ...run, targets: [run.targets[0], `${run.targets[1]}/vod`] })).rejects.toThrow('same path');
});

test('a generator that is held up says so', async () => {
  const block = () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
  const { url } = await loggedOrigin({ intercept: block });
  const result = await runLoad({ target: url, sessions: [visit('/one.mp4', { at: 0.5, event: 'stop' })] });
  expect(result.summary.fellBehind).toBe(true);
  expect(result.warnings[0]).toMatch(/^The generator fell behind/);
});

test.each(['hls-ts', 'hls-cmaf', 'dash'])('%s is played from its manifest, each segment once', async (format) => {
  const manifest = await makeClip({ seconds: 20, format, bitrate: 100_000 });
  const [target, origin] = [
    await loggedOrigin({ dir: dirname(manifest) }),
    await loggedOrigin({ dir: dirname(manifest) }),
  ];
  const sessions = [visit(`/${basename(manifest)}`, { at: 60, event: 'stop' })];
  const { failures, summary } = await runLoad({ target: target.url, verify: origin.url, sessions, ...quickly });
  expect(failures).toEqual([]);
  expect(target.log[0].url).toBe(`/${basename(manifest)}`);
  expect(target.log.map(({ url }) => url.slice(1)).sort()).toEqual(readdirSync(dirname(manifest)).sort());
  expect(summary.verifiedReplies).toBeGreaterThan(3);
  expect(summary.originLoad).toBeCloseTo(1, 0);
});

test('a title whose segments lie on another server is refused, and that server is left alone', async () => {
  const elsewhere = await loggedOrigin();
  const playlist = `#EXTM3U\n#EXTINF:4,\n${elsewhere.url}/a.ts\n#EXT-X-ENDLIST\n`;
  const target = await startOrigin({ intercept: (_, response) => Boolean(response.end(playlist)) });
  const run = runLoad({ target: target.url, sessions: [visit('/a.m3u8', ...seekAndStop)] }).finally(target.close);
  await expect(run).rejects.toThrow(/Cannot play .*a.m3u8: The title has no video or audio segments on this origin/);
  expect(elsewhere.requests).toBe(0);
});
