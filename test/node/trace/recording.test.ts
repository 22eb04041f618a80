import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';
import { readTrace } from '../../../loadgen/trace/read-trace.ts';
import { readRecording } from '../../../loadgen/trace/recording.ts';
import { spread } from '../../../worker/common/digest.ts';
import { snapseek } from '../../support/cli.ts';
import { ADMIN_TOKEN, eventually, useEdge } from '../../support/edge.ts';
import { brokenPromises, scratchFolder, seeksOf, storiesOf } from '../../support/traces.ts';

const catalogue = ['/film.mp4', '/show/main.m3u8'].map((video) => ({ video, duration: 120, bitrate: 200_000 }));
const origin = await startOrigin({ catalogue });
afterAll(() => origin.close());
const edge = await useEdge({ vars: { ORIGINS: origin.url, RECORD_VIEWERS: '50%', LEDGER_SHARDS: '2' } });

/** A CMCD session of the video that falls inside the sample, or outside it. */
function sessionOf(key, isSampled) {
  const names = Array.from({ length: 50 }, (_, at) => `private-${at}`);
  return names.find((name) => (spread(`${name} ${key}`, 2) === 0) === isSampled);
}

async function get(path, session, headers = {}) {
  const reply = await fetch(edge.url + path, { headers: { 'cmcd-session': `sid="${session}"`, ...headers } });
  expect(reply.ok).toBe(true);
  const body = await reply.text();
  // No person seeks sooner.
  await new Promise((done) => setTimeout(done, 60));
  return body;
}

test("a running edge gives its sampled viewers' seeks, and nothing that names them", async () => {
  const [film, show] = ['/film.mp4?token=private', '/show/main.m3u8'];
  const { keyframes } = await (await fetch(edge.route('index', { src: film }))).json();
  const target = keyframes.find(({ time }) => time >= 80);
  for (const session of [sessionOf(film, true), sessionOf(film, false)]) {
    await get(film, session, { range: 'bytes=0-299999' });
    await get(film, session, { range: 'bytes=300000-499999' });
    await get(film, session, { range: `bytes=${target.offset}-${target.offset + 199_999}` });
    await get(`/_/seek?${new URLSearchParams({ src: film, t: '41.5' })}`, session, { accept: 'application/json' });
  }
  await edge.warm('/videos.csv');
  await get('/videos.csv', sessionOf('/videos.csv', true));
  await edge.warm(show);
  const viewer = sessionOf(show, true);
  const listedIn = async (path) =>
    (await get(path, viewer)).match(/^[^#\n]+$/gm).map((uri) => new URL(uri, edge.url + path).pathname);
  const segments = await listedIn((await listedIn(show))[0]);
  for (const at of [0, 1, 20, 21]) await get(segments[at], viewer);

  const pages = async (after = '') => {
    const page = await (await edge.admin('recording', { after })).json();
    return [...page.batches, ...(page.next ? await pages(page.next) : [])];
  };
  await eventually(async () => (await pages()).flatMap(({ marks }) => marks).length).toBe(12);
  expect(JSON.stringify(await pages())).not.toMatch(/private|127\.0/);

  const [out, env] = [scratchFolder(), { SNAPSEEK_TARGET: edge.url, ADMIN_TOKEN }];
  expect(await snapseek(['recording', '--out', out], env)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('50%'),
  });
  const workload = await readTrace(out);
  expect(brokenPromises(workload)).toEqual([]);
  expect([...workload.sessions].map((one) => [one.video, seeksOf(one).map(({ to }) => to)])).toEqual([
    ['/film.mp4', [expect.closeTo(target.time, 1), 41.5]],
    [show, [80]],
  ]);
  expect(JSON.parse(readFileSync(join(out, 'workload.json'), 'utf8'))).toMatchObject({
    source: 'recording',
    percent: 50,
  });

  await edge.admin('recording/erase', {}, 'POST');
  expect(await pages()).toEqual([]);
  expect((await edge.admin('recording', { after: '9:0' })).status).toBe(400);
});

describe('marks become sessions', () => {
  const page = (marks, more = {}) => ({
    ...{ format: 'snapseek-recording', version: 1, percent: 100, next: null, ...more },
    batches: [
      {
        videos: [
          ['/a', 600, 6e7],
          ['/a', 60, 6e6],
        ],
        marks,
      },
    ],
  });
  const play = (at, from, video = 0) => [at * 1000, 's', video, from];
  const sent = (at, from, to, ended = at) => [at * 1000, 's', 0, from, to, ended * 1000];
  const read = async (...marks) => (await readRecording(async () => page(marks))).workload;

  test('a read that another isolate took for a seek is none', async () => {
    const { sessions } = await read(
      play(0, 0),
      sent(0, 0, 20),
      play(15, 20),
      sent(15, 20, 40),
      play(18, 300),
      play(18.2, 300),
      sent(18, 300, 500, 25),
    );
    expect(storiesOf(sessions)).toEqual(['start 0@0, seek 300@18, stop 337@55']);
  });

  test('a seek whose mark was lost shows in its reply, and a moved one is not counted twice', async () => {
    const { sessions } = await read(sent(0, 0, 20), sent(5, 100, 110), play(8, 200), sent(8.1, 215, 220));
    expect(storiesOf(sessions)).toEqual(['start 0@0, seek 100@5, seek 200@8, stop 220@28']);
  });

  test('videos that share a path are told apart', async () => {
    expect((await read(play(0, 0), play(0, 0, 1))).catalogue.map(({ video }) => video)).toEqual(['/a', '/a?variant=2']);
  });

  test.each([
    [page([], { percent: 0 }), /Set RECORD_VIEWERS/],
    [page([], { version: 2 }), /version 2.*Upgrade/],
    [{ videos: [] }, /not a recording/],
  ])('an answer with no viewers says why (%#)', async (json, cause) => {
    await expect(readRecording(async () => json)).rejects.toThrow(cause);
  });
});
