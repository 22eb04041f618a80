import { afterAll, describe, expect, test } from 'vitest';
import { startOrigin } from '../../../cli/origin/server.ts';
import { eventually, newViewer, useEdge } from '../../support/edge.ts';

const names = ['warm', 'cold', 'plain', 'told', 'dir/a', 'dir/b', 'dirt'];
const origin = await startOrigin({
  catalogue: names.map((name) => ({ video: `/${name}.mp4`, duration: 120, bitrate: 1e6 })),
});
afterAll(() => origin.close());
const edge = await useEdge({ origin: origin.url, vars: { POLICY: 'uniseg-fsjs', LEDGER_SHARDS: '3' } });
const src = '/warm.mp4';
const warmed = await edge.warm(src);

const read = async (path, range, headers) => {
  const response = await fetch(edge.url + path, { headers: { range: `bytes=${range}`, ...headers } });
  await response.arrayBuffer();
  return response.headers;
};
const summaryOf = async (q) => (await edge.videos({ q }))[0];

describe('a warm video', () => {
  test('has a kept point in every base segment, for a small share of its bytes', async () => {
    expect((await edge.map(src)).points.map(({ time }) => time)).toEqual(
      Array.from({ length: 12 }, (_, at) => at * 10),
    );
    expect(warmed.storedBytes / warmed.size).toBeLessThan(0.3);
  });

  test('lands a seek on bytes that the cache has, from the block where Chromium begins', async () => {
    const landing = await edge.seek({ src, t: '57' });
    expect(landing).toEqual({ requested: 57, time: 60, offset: expect.any(Number), reason: 'forward', cached: true });
    const headers = await read(src, `${landing.offset - (landing.offset % 32_768)}-${landing.offset + 125_000}`);
    expect(headers.get('cache-status')).toBe('Snapseek; hit');
    const { keyframes } = await (await fetch(edge.route('index', { src }))).json();
    expect(keyframes).toContainEqual({ time: 60, offset: landing.offset });
  });

  test('honours `from`, and takes a target past the end as the end', async () => {
    expect(await edge.seek({ src, t: '54', from: '51' })).toMatchObject({ time: 54, reason: 'miss' });
    expect(await edge.seek({ src, t: '54', from: '10' })).toMatchObject({ time: 50, reason: 'back' });
    expect(await edge.seek({ src, t: '999' })).toMatchObject({ requested: 999, time: 110, reason: 'back' });
  });

  test('redirects a link to the landing', async () => {
    const response = await fetch(edge.route('seek', { src, t: '53' }), { redirect: 'manual' });
    expect([response.status, response.headers.get('location')]).toEqual([302, `${src}#t=50`]);
  });
});

test('a cold seek goes where it was asked, and the video is indexed behind it and filled once it is read', async () => {
  expect(await edge.seek({ src: '/cold.mp4', t: '57' })).toEqual({
    requested: 57,
    time: 57,
    offset: null,
    reason: 'miss',
    cached: false,
  });
  await eventually(() => summaryOf('cold')).toMatchObject({ format: 'mp4', storedBytes: 0 });
  await read('/cold.mp4', '7000000-7099999');
  await eventually(async () => (await edge.map('/cold.mp4')).points.length).toBeGreaterThan(0);
});

test('a plain player teaches the policy by its plays, not its requests', async () => {
  const viewer = newViewer();
  for (const range of ['0-1', '0-99999', '100000-199999', '200000-299999']) await read('/plain.mp4', range, viewer);
  await edge.settled();
  expect(await summaryOf('plain')).toMatchObject({ plays: 1, kept: [[0, expect.any(Number)]] });

  await read('/plain.mp4', '7500000-7599999', viewer);
  await read('/plain.mp4', '9000000-9099999', { ...newViewer(), 'cmcd-request': 'bl=20000' });
  await edge.settled();
  const { plays, seeks } = await summaryOf('plain');
  expect([plays, seeks.findIndex(Boolean)]).toEqual([2, 48]);
  await eventually(async () => (await edge.map('/plain.mp4')).points.map(({ time }) => time)).toEqual([0, 10]);
});

test('a seek that is announced and then read is one play', async () => {
  const viewer = newViewer();
  await edge.warm('/told.mp4');
  const { offset } = await edge.seek({ src: '/told.mp4', t: '31' }, viewer);
  await read('/told.mp4', `${offset}-${offset + 99_999}`, viewer);
  await edge.settled();
  expect((await summaryOf('told')).plays).toBe(1);
});

test.each([
  [{ src }, 't is missing'],
  [{ src, t: '' }, 't must be a number of seconds'],
  [{ src, t: '-1' }, 't must be'],
  [{ src, t: '1:30' }, 't must be'],
  [{ src, t: 'Infinity' }, 't must be'],
  [{ src, t: '5', from: 'x' }, 'from must be'],
  [{ t: '5' }, 'src is missing'],
  [{ src: 'http://example.test/a.mp4', t: '5' }, 'never a host'],
  [{ src: '//example.test/a.mp4', t: '5' }, 'never a host'],
  [{ src: '/\\example.test/a.mp4', t: '5' }, 'never a host'],
  [{ src: '/x/..//example.test/a.mp4', t: '5' }, 'never a host'],
  [{ src: '/a\r\nb', t: '5' }, 'must be a path'],
  [{ src: '/_/admin/stats', t: '5' }, 'not one under /_/'],
])('a seek with %o is refused with why', async (query, reason) => {
  const response = await fetch(edge.route('seek', query), { redirect: 'manual' });
  expect([response.status, (await response.json()).error]).toEqual([400, expect.stringContaining(reason)]);
});

describe('the admin routes', () => {
  test('need the token', async () => {
    for (const headers of [{}, { authorization: 'Bearer wrong' }]) {
      expect((await fetch(edge.route('admin/stats'), { headers })).status).toBe(401);
      expect((await fetch(edge.route('admin/purge', { prefix: '/' }), { method: 'POST', headers })).status).toBe(401);
    }
  });

  test('say when there is nothing to warm, or the method is wrong', async () => {
    expect((await edge.admin('warm', { src: '/none.mp4' }, 'POST')).status).toBe(404);
    expect((await edge.admin('warm', { src })).status).toBe(405);
    expect((await edge.admin('purge', {}, 'POST')).status).toBe(400);
  });

  test('list videos of every shard in pages, and purge a folder across them', async () => {
    await Promise.all(['/dir/a.mp4', '/dir/b.mp4', '/dirt.mp4'].map(edge.warm));
    const page = await (await edge.admin('videos', { q: 'DIR', limit: '2' })).json();
    expect([page.videos.map((video) => video.src), page.next]).toEqual([['/dir/a.mp4', '/dir/b.mp4'], '/dir/b.mp4']);
    expect(await edge.videos({ q: "dir' OR 1=1 --" })).toEqual([]);

    expect(await edge.purge({ prefix: '/dir/' })).toEqual({ purged: 2 });
    expect((await edge.videos({ q: 'dir' })).map((video) => video.src)).toEqual(['/dirt.mp4']);
    expect((await read('/dir/a.mp4', '0-9')).get('cache-status')).toBe('Snapseek; fwd=miss');
  });

  test('give stats that match R2, as JSON, as Prometheus text and over time', async () => {
    await edge.settled();
    const stats = await edge.stats();
    expect((await edge.r2Objects()).reduce((sum, { size }) => sum + size, 0)).toBe(stats.storedBytes);
    expect(stats.instantSeekShare).toBe(stats.instantSeeks / stats.seeks);
    const metrics = await (await edge.admin('metrics')).text();
    expect(metrics).toContain(`\nsnapseek_stored_bytes ${stats.storedBytes}\n`);
    expect(metrics).toContain(`\nsnapseek_served_bytes_total{source="origin"} ${stats.bytesServed.origin}\n`);
    const { samples } = await (await edge.admin('history')).json();
    expect(samples.reduce((sum, { requests }) => sum + requests, 0)).toBe(stats.requests);
  });
});
