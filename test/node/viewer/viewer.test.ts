import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { generateWorkload } from '../../../loadgen/workload/generate.ts';
import { evenIndex } from '../../../worker/media/even-index.ts';
import { playScene } from '../../support/load/virtual-host.ts';

/** 1,000 bytes a second after a header of 500, with a keyframe every 2 s. */
const index = evenIndex({ duration: 1000, size: 1_000_500, interval: 2, openingBytes: 500 });
const video = { kind: 'file', path: '/a.mp4', index };
const byteAt = (time) => 500 + time * 1000;

const start = { at: 0, event: 'start', to: 0 };
const seek = (at, from, to) => ({ at, event: 'seek', from, to });
const stop = (at) => ({ at, event: 'stop' });
const taking = (seconds) => () => ({ seconds });
const ranges = (requests) => requests.filter(({ range }) => range).map(({ range }) => [range.start, range.end]);

const points = Array.from({ length: 100 }, (_, at) => ({ time: at * 10, until: at * 10, segment: 10, offset: 0 }));
const map = { version: 1, duration: 1000, maxDrift: 10, points };
const edge =
  (mapSeconds = 0.01) =>
  ({ kind }) =>
    kind === 'map' ? { seconds: mapSeconds, json: map } : { seconds: 0.05 };

describe('waits', () => {
  test('run from the keyframe to one second past the landing', async () => {
    const run = await playScene({ video, actions: [start, seek(5, 5, 501), stop(6)], answer: taking(0.2) });
    expect(ranges(run.requests)[0]).toEqual([0, byteAt(1)]);
    expect(run.requests.find(({ at }) => at === 5).range).toEqual({ start: byteAt(500), end: byteAt(502) });
    expect([run.values('start_wait'), run.values('seek_wait'), run.values('drift')]).toEqual([[200], [200], [0]]);
  });

  test('a header at the end of the file costs a start two more round trips', async () => {
    const opening = [
      { start: 0, end: 40 },
      { start: 990_000, end: 1_000_500 },
    ];
    const tailed = { ...video, index: { ...index, opening } };
    const run = await playScene({ video: tailed, actions: [start, stop(1)], answer: taking(0.1) });
    expect(run.values('start_wait')).toEqual([300]);
  });

  test('a slow seek is measured in full even when the next one overtakes it', async () => {
    const actions = [start, seek(9, 9, 300), seek(9.1, 300, 600), stop(9.2)];
    const run = await playScene({ video, actions, answer: taking(2) });
    expect(run.values('seek_wait')).toEqual([2000, 2000]);
    expect(run.requests.filter(({ at }) => at >= 9).map(({ at }) => at)).toEqual([9, 9.1]);
  });

  test('a seek into the buffer asks for nothing, and is counted apart', async () => {
    const run = await playScene({ video, actions: [start, seek(20, 20, 30), stop(21)], answer: edge(), snap: true });
    expect(run.values('buffered_seeks')).toEqual([1]);
    expect([run.values('seek_wait'), run.values('instant_seeks'), run.values('drift')]).toEqual([[], [], []]);
    const asked = ranges(run.requests);
    expect(asked.slice(1).map(([first]) => first)).toEqual(asked.slice(0, -1).map(([, end]) => end));
  });

  test('a seek to bytes that are still on their way waits for them', async () => {
    const run = await playScene({ video, actions: [start, seek(1.5, 1.5, 5), stop(9)], answer: taking(1) });
    expect([run.values('buffered_seeks'), run.values('seek_wait')]).toEqual([[0], [1500]]);
  });

  test('what comes before the end of warm-up is not measured, but its failures are', async () => {
    const answer = ({ range }) => ({ seconds: 0.1, ...(range.start === byteAt(300) && { status: 500 }) });
    const actions = [start, seek(5, 5, 300), seek(15, 310, 600), stop(16)];
    const run = await playScene({ video, actions, answer, warmUpUntil: 10 });
    expect([run.values('start_wait'), run.values('seek_wait'), run.total('failed_requests')]).toEqual([[], [100], 1]);
  });
});

describe('snapping', () => {
  test('lands on a kept point, and a skip then counts from there', async () => {
    const actions = [start, seek(5, 5, 503), seek(6, 504, 564), stop(7)];
    const run = await playScene({ video, actions, answer: edge(), snap: true });
    expect(run.values('drift')).toEqual([3000, 1000]);
    expect(run.requests.find(({ at, range }) => at === 6 && range).range.start).toBe(byteAt(560));
  });

  test('a seek that comes before the map stays exact, and does not wait for it', async () => {
    const run = await playScene({ video, actions: [start, seek(1, 1, 503), stop(9)], answer: edge(3), snap: true });
    expect([run.values('seek_wait'), run.values('drift')]).toEqual([[50], [0]]);
  });

  test('a map of a newer version is a failure, and seeks stay exact', async () => {
    const answer = () => ({ seconds: 0.01, json: { ...map, version: 2 } });
    const run = await playScene({ video, actions: [start, seek(1, 1, 503), stop(1.5)], answer, snap: true });
    expect(run.values('drift')).toEqual([0]);
    expect(run.samples.find(({ problem }) => problem).problem.cause).toBe('the map is not JSON of version 1');
  });
});

describe('the map', () => {
  const mapTimes = ({ requests }) =>
    requests.filter(({ kind }) => kind === 'map').map(({ at }) => Number(at.toFixed(2)));
  const serving =
    (...maps) =>
    ({ kind }) => ({ seconds: 0.1, json: kind === 'map' && { ...map, ...maps.shift() } });

  test('is fetched again when it says so, and else at doubling pauses', async () => {
    const answer = serving({ refreshAfter: 0.5 }, { refreshAfter: 20 });
    const run = await playScene({ video, actions: [start, stop(30)], answer, snap: true });
    expect(mapTimes(run)).toEqual([0, 0.6, 20.7, 22.7, 26.7]);
  });

  test('is waited for in real time by a sped-up viewer, while the edge brings the video near', async () => {
    const answer = serving({ refreshAfter: 0.5 }, { refreshAfter: 0.5 }, { refreshAfter: 20 });
    const run = await playScene({ video, actions: [start, stop(15)], answer, snap: true, speed: 1000 });
    expect(mapTimes(run)).toEqual([0, 0.6, 1.2]);
    expect(run.seconds).toBeLessThan(3);
  });

  test("of a paused video follows the edge's advice for ten seconds", async () => {
    const answer = serving(...Array(9).fill({ refreshAfter: 4 }));
    const run = await playScene({ video, actions: [start, { at: 1, event: 'pause' }, stop(100)], answer, snap: true });
    expect(mapTimes(run)).toEqual([0, 4.1, 8.2]);
  });

  test('of a paused video is otherwise fetched only as the viewer reaches for the controls', async () => {
    const actions = [start, { at: 1, event: 'pause' }, seek(100, 1, 503), stop(101)];
    const run = await playScene({ video, actions, answer: serving({ points: [] }), snap: true });
    expect([mapTimes(run), run.values('drift')]).toEqual([[0, 99.6], [3000]]);
  });

  test('keeps a short move short, and the drift of a run of skips from adding up', async () => {
    const presses = Array.from({ length: 10 }, (_, press) => seek(10 + press / 10, 500 - press * 12, 488 - press * 12));
    const actions = [start, { at: 1, event: 'pause' }, seek(2, 1, 500), ...presses, stop(20)];
    const lastLanding = async (limit) => {
      const answer = () => ({ seconds: 0.01, json: { ...map, ...limit } });
      const { requests } = await playScene({ video, actions, answer, snap: true });
      return requests.find(({ at, range }) => at > 10.89 && range).range.start;
    };
    expect(await lastLanding({})).toBe(byteAt(400));
    expect(Math.abs((await lastLanding({ maxDriftShare: 1 / 3 })) - byteAt(380))).toBeLessThanOrEqual(4000);
  });
});

describe('hints', () => {
  const paused = [start, { at: 1, event: 'pause' }];
  const skipsBack = [...paused, seek(5, 1, 500), seek(6, 500, 487), seek(7, 487, 474), stop(9)];
  const hintTimes = ({ requests }) =>
    requests.flatMap(({ path }) => /^\/_\/hint\?src=%2Fa.mp4&t=(.*)/.exec(path)?.[1] ?? []);
  const hinting = (hint) => (request) => {
    if (request.kind !== 'hint') return edge()(request);
    const time = Number(request.path.split('t=')[1]);
    return { seconds: 0.2, json: { near: true, from: time - 1, until: time + 2 }, ...hint };
  };
  const scene = { video, actions: skipsBack, snap: true, hints: 'skips' };

  test('follow a skip, so that the next is exact, and the last goes unused', async () => {
    const run = await playScene({ ...scene, answer: hinting() });
    expect(hintTimes(run)).toEqual(['477', '464']);
    expect([run.values('hinted_seeks'), run.values('drift')]).toEqual([
      [0, 0, 1],
      [0, 3000, 0],
    ]);
    expect([run.values('confirmed_hints'), run.total('hint_bytes'), run.total('unused_hint_bytes')]).toEqual([
      [1, 1],
      expect.closeTo(8000, -1),
      expect.closeTo(4000, -1),
    ]);
  });

  test('keep up with the playhead while a run of skips lasts', async () => {
    const actions = [start, seek(5, 5, 500), seek(6, 501, 472), stop(60)];
    const run = await playScene({ ...scene, actions, answer: hinting() });
    expect(hintTimes(run)).toEqual(['441', '444', '447']);
  });

  test('are not waited for', async () => {
    const run = await playScene({ ...scene, answer: hinting({ seconds: 5 }) });
    expect([run.values('hinted_seeks'), run.values('seek_wait')]).toEqual([
      [0, 0, 0],
      [50, 50, 50],
    ]);
  });

  test('of every seek go out as the pointer rests, and work without snapping', async () => {
    const actions = [start, seek(5, 5, 503), stop(6)];
    const run = await playScene({ video, actions, answer: hinting(), hints: 'all' });
    expect(run.requests.find(({ kind }) => kind === 'hint').at).toBeCloseTo(4.6);
    expect([run.values('hinted_seeks'), run.values('drift'), run.total('unused_hint_bytes')]).toEqual([[1], [0], 0]);
  });

  test.each([
    [{ json: { near: false } }, { sent: 2, failed: 0 }],
    [{ status: 429 }, { sent: 1, failed: 0 }],
    [{ status: 404 }, { sent: 1, failed: 0 }],
    [{ status: 500 }, { sent: 1, failed: 1 }],
    [{ json: { near: true } }, { sent: 1, failed: 1 }],
  ])('that are answered with %j leave seeks to snapping: %j', async (reply, { sent, failed }) => {
    const run = await playScene({ ...scene, answer: hinting(reply) });
    expect([run.values('confirmed_hints'), run.total('failed_requests')]).toEqual([Array(sent).fill(0), failed]);
    expect([run.values('drift'), run.total('hint_bytes')]).toEqual([[0, 3000, 3000], 0]);
  });
});

describe('stalls', () => {
  const slowAfterPrefix = ({ range }) => ({ seconds: range.start === byteAt(1) ? 2.5 : 0.1 });

  test('are the time that playback stands still after it began', async () => {
    const run = await playScene({ video, actions: [start, stop(20)], answer: slowAfterPrefix });
    expect([run.values('stall'), run.values('watched_time')]).toEqual([[1500], [18_400]]);
  });

  test('do not grow while paused, or after the viewer has left', async () => {
    const paused = [start, { at: 1.6, event: 'pause' }, { at: 10, event: 'play' }, stop(20)];
    expect((await playScene({ video, actions: paused, answer: slowAfterPrefix })).values('stall')).toEqual([500]);
    const gone = [start, stop(1.3)];
    expect((await playScene({ video, actions: gone, answer: slowAfterPrefix })).values('stall')).toEqual([200]);
  });

  test('take half the time on a line with half the bitrate', async () => {
    const answer = ({ range }) => ({ seconds: (range.end - range.start) / 500 });
    const run = await playScene({ video, actions: [start, stop(600)], answer });
    expect(run.total('stall') / 600_000).toBeCloseTo(0.5, 1);
  });
});

test('the buffer stays between two thirds and the whole of its length', async () => {
  const run = await playScene({ video, actions: [start, stop(300)], answer: taking(0.01), buffer: 60 });
  const steady = run.requests.filter(({ at }) => at > 30);
  expect(steady.length).toBeGreaterThan(10);
  for (const { at, range } of steady) expect([range.start, range.end]).toEqual([byteAt(at + 40), byteAt(at + 60)]);
});

test('a speed-up changes no request, wait or stall', async () => {
  const catalogue = [{ video: '/a.mp4', duration: 1000, bitrate: 8000 }];
  const figures = ({ requests, values }) => [ranges(requests), values('seek_wait'), values('stall'), values('drift')];
  await fc.assert(
    fc.asyncProperty(fc.nat(1e6), fc.constantFrom(0.0317, 0.4139, 1.7093), async (seed, seconds) => {
      const [{ actions }] = generateWorkload({ seed, sessions: 1 }, catalogue).sessions;
      const scene = { video, actions, snap: true, answer: () => ({ seconds, json: map }) };
      const [real, fast] = [await playScene(scene), await playScene({ ...scene, speed: 1000 })];
      expect(figures(fast)).toEqual(figures(real));
      expect([real.timersLeft, fast.timersLeft]).toEqual([0, 0]);
    }),
    { seed: 1, numRuns: 40 },
  );
  const quick = await playScene({ video, actions: [start, stop(500)], answer: taking(0.01), speed: 50 });
  expect(quick.seconds).toBeCloseTo(10);
});

test.each([
  [{ 'cache-status': 'Snapseek; hit' }, 1500],
  [{ 'cache-status': 'Snapseek; fwd=partial', 'snapseek-cached': '0-99,1400-32767' }, 200],
  [{ 'cache-status': 'Snapseek; fwd=partial', 'snapseek-cached': '0-32767' }, 1500],
  [{ 'cache-status': 'Snapseek; fwd=bypass; detail=hit-limit', 'x-cache': 'HIT', age: '5' }, 0],
  [{ 'cache-status': 'Shield; hit, Near; fwd=uri-miss' }, 1500],
  [{ 'x-cache': 'Hit from cloudfront' }, 1500],
  [{ 'x-cache': 'MISS, HIT' }, 1500],
  [{ 'x-cache-status': 'MISS', age: '9' }, 0],
  [{ 'cf-cache-status': 'DYNAMIC' }, 0],
  [{ age: '12' }, 1500],
  [{}, 0],
])('the headers %j credit the cache with %i of 1500 bytes', async (headers, cached) => {
  const run = await playScene({ video, actions: [start, stop(0.01)], answer: () => ({ seconds: 0.1, headers }) });
  expect([run.total('cache_bytes'), run.total('origin_bytes')]).toEqual([cached, 1500 - cached]);
  expect(run.values('instant_starts')).toEqual([Number(cached === 1500)]);
});

test.each([
  ['snapseek;dur=1;desc=memory', '0-1499', 1],
  ['cdn;desc=r2, snapseek;dur=1;desc="cache"', '0-1499', 1],
  ['snapseek;dur=90;desc=r2', '0-1499', 0],
  ['snapseek;dur=90;desc=replica', '0-1499', 0],
  ['snapseek;dur=1;desc=cache', '0-1498', 0],
  ['db;desc=origin', '0-1499', 1],
])('a start with the timing %s and the cached bytes %s counts %i as near', async (timing, cached, near) => {
  const headers = { 'server-timing': timing, 'snapseek-cached': cached };
  const run = await playScene({ video, actions: [start, stop(0.01)], answer: () => ({ seconds: 0.1, headers }) });
  expect([run.values('near_starts'), run.values('near_seeks')]).toEqual([[near], []]);
});

test.each([
  [{ status: 404 }, 'status 404'],
  [{ status: 200 }, 'the server ignored the Range header'],
  [{ status: 0, error: 'ECONNRESET' }, 'ECONNRESET'],
  [{ bytes: 1499 }, 'a body of the wrong length'],
  [{ headers: { 'content-range': 'bytes 1-1500/9999' } }, 'a wrong Content-Range'],
])('the reply %j fails, and gives no wait', async (reply, cause) => {
  const run = await playScene({ video, actions: [start, stop(0.01)], answer: () => ({ seconds: 0.1, ...reply }) });
  expect(run.samples.flatMap(({ problem }) => problem ?? [])).toEqual([{ cause, example: '/a.mp4 bytes=0-1499' }]);
  expect(run.values('start_wait')).toEqual([]);
});

test('a title is opened once, and a seek fetches whole segments of each track, with any new init', async () => {
  const track = (name, seconds) =>
    Array.from({ length: 120 / seconds }, (_, at) => ({
      path: `/${name}${at}`,
      time: at * seconds,
      duration: seconds,
      init: { path: `/${name}-init${at * seconds < 60 ? 'A' : 'B'}` },
    }));
  const tracks = [track('v', 4), track('a', 6)];
  const title = { kind: 'title', path: '/m.m3u8', duration: 120, bitrate: 8, listings: [{ path: '/v.m3u8' }], tracks };
  const run = await playScene({ video: title, actions: [start, seek(0.45, 0, 99.5), stop(40)], answer: taking(0.1) });
  const paths = (from, to) => run.requests.filter(({ at }) => at >= from && at < to).map(({ path }) => path);
  expect(paths(0, 0.35)).toEqual(['/m.m3u8', '/v.m3u8', '/v-initA', '/a-initA', '/v0', '/a0']);
  expect(paths(0.45, 0.6)).toEqual(['/v-initB', '/a-initB', '/v24', '/v25', '/a16']);
  expect(paths(0.6, 99).sort()).toEqual(['/a17', '/a18', '/a19', '/v26', '/v27', '/v28', '/v29']);
  expect([run.values('start_wait'), run.values('seek_wait')]).toEqual([[400], [200]]);
});

describe('timetables', () => {
  const timetable = (ticket, time, delay) => ({
    version: 1,
    ticket,
    delay,
    opening: [],
    segments: [0, 1, 2].map((at) => {
      const [start, end] = [byteAt(time + at * 10), byteAt(time + at * 10 + 10)];
      return { url: `/${ticket}${at}`, start, end, time: time + at * 10, duration: 10, fetchAt: delay + at * 9 };
    }),
  });
  const cluster = ({ kind, path }) => {
    if (kind !== 'schedule') return { seconds: path === '/x1' ? 3.5 : 0.5 };
    return { seconds: 0.1, json: path.includes('t=500') ? timetable('y', 500, 0) : timetable('x', 0, 2) };
  };

  test('are followed on time, replaced at a seek and given back at the stop', async () => {
    const run = await playScene({ video, actions: [start, seek(16, 16, 500), stop(20)], answer: cluster, channels: 2 });
    expect(run.requests.map(({ at, method, path }) => `${at.toFixed(1)} ${method} ${path}`)).toEqual([
      '0.0 GET /_/schedule?src=%2Fa.mp4&channels=2',
      '2.1 GET /x0',
      '11.1 GET /x1',
      '16.0 GET /_/schedule?src=%2Fa.mp4&channels=2&t=500&replaces=x',
      '16.1 GET /y0',
      '20.0 DELETE /_/schedule?src=%2Fa.mp4&ticket=y',
    ]);
    expect([run.values('scheduled_delay'), run.values('start_wait'), run.values('stall')]).toEqual([
      [2000, 0],
      [2600],
      [2000, 0],
    ]);
    expect([run.values('rejections'), run.timersLeft]).toEqual([[0, 0], 0]);
  });

  test('a refusal ends the visit, and is a rejection and no failure', async () => {
    const answer = () => ({ seconds: 0.1, status: 503 });
    const run = await playScene({ video, actions: [start, seek(5, 5, 500), stop(20)], answer, channels: 2 });
    expect([run.values('rejections'), run.values('failed_requests'), run.seconds]).toEqual([[1], [0], 0.1]);
  });
});
