import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { startOrigin } from '../../../cli/origin/server.ts';
import { APACHE_LOG_FORMAT, NGINX_LOG_FORMAT } from '../../../loadgen/trace/logs/formats/combined.ts';
import { importLogs } from '../../../loadgen/trace/logs/import-logs.ts';
import { mediaStore } from '../../../loadgen/trace/logs/media-store.ts';
import {
  apacheLog,
  caddyLog,
  cloudFrontJsonLog,
  cloudFrontLog,
  combinedLog,
  evenMedia,
  iisLog,
  LOGPUSH_TIMES,
  logpushLog,
  nginxJsonLog,
  nginxLog,
  SIZE,
  s3Log,
} from '../../support/access-logs.ts';
import { scratchFile, scratchFolder, seeksOf, storiesOf } from '../../support/traces.ts';

async function imported(text, options = {}) {
  const { workload, report } = await importLogs([scratchFile(text, 'access.log')], { media: evenMedia, ...options });
  return { sessions: [...workload.sessions], catalogue: workload.catalogue, report };
}

const story = async (requests) => storiesOf((await imported(nginxLog(requests))).sessions);

describe('formats', () => {
  const target = '/match%20day.mp4?token=secret';
  const requests = [
    { at: 10, took: 20, start: 30e6, target },
    { at: 0, took: 10, target },
    { at: 4, took: 5, address: '2001:db8::9', target },
    { at: 5, target: '/index.html', status: 200 },
  ];
  const start = { at: 0, event: 'start', to: 0 };
  const video = '/match%20day.mp4';

  test.each([
    ['nginx', nginxLog(requests)],
    ['nginx', gzipSync(nginxLog(requests))],
    ['nginx', Buffer.from(`\uFEFF${nginxLog(requests).replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['CloudFront', cloudFrontLog(requests)],
    [
      'CloudFront',
      Buffer.concat([gzipSync(cloudFrontLog(requests.slice(0, 1))), gzipSync(cloudFrontLog(requests.slice(1)))]),
    ],
    ['CloudFront', cloudFrontJsonLog(requests)],
    ...[',', ';', '|', ' '].map((mark) => ['CloudFront', cloudFrontLog(requests).replaceAll('\t', mark)]),
    [
      'CloudFront',
      cloudFrontLog(requests)
        .replace(/.*#Fields: /s, '')
        .replace(/[ \t]/g, ',')
        .replaceAll('Player/1', '(KHTML,%20like%20Gecko)'),
    ],
    ['nginx', nginxLog(requests).replaceAll('"Player/1"', '"Player/1" "-"').replaceAll('\n', ' HIT 0.002 TLSv1.3\n')],
    [
      'nginx',
      nginxLog(requests).replace(/^(\S+)(.*"Player\/1")/gm, 'Jan 31 23:59:50 web nginx: 10.0.0.1$2 "$1, 10.0.0.2"'),
    ],
    ['nginx', nginxLog(requests).replace(/(?<=["\]]) | (?=")/g, '\t')],
    ['nginx', combinedLog(requests, ({ took, start }) => ` urt="0.004" rt=${took}.000 range="bytes=${start}-"`)],
    ['nginx', nginxJsonLog(requests)],
    ['Apache', apacheLog(requests)],
    ['Apache', apacheLog(requests).replace(/^(?=.)/gm, 'video.example:443 ')],
    ['Caddy', caddyLog(requests)],
    ['IIS', iisLog(requests)],
    ...Object.values(LOGPUSH_TIMES).map((time) => ['Cloudflare Logpush', logpushLog(requests, time)]),
  ])('%s is recognised, and gives the same sessions (%#)', async (format, log) => {
    const { sessions, catalogue, report } = await imported(log);
    const seek = { at: 10, event: 'seek', from: 10, to: 300 };
    expect(sessions).toEqual([
      { id: '1', video, startsAt: 0, actions: [start, seek, { at: 30, event: 'stop', from: 320 }] },
      { id: '2', video, startsAt: 4, actions: [start, { at: 5, event: 'stop', from: 5 }] },
    ]);
    expect(catalogue).toEqual([{ video, duration: 600, bitrate: 800_000 }]);
    expect(report).toMatchObject({ formats: [format], used: 3, leftOut: { notVideo: 1 } });
  });

  test('a session may span the files of a folder', async () => {
    const dir = scratchFolder({
      'b.gz': gzipSync(nginxLog([{ at: 0 }])),
      'a.log': nginxLog([{ at: 9, start: 30e6 }]),
      empty: '',
    });
    const { workload } = await importLogs([dir], { media: evenMedia });
    expect([...workload.sessions].map((session) => seeksOf(session).length)).toEqual([1]);
  });

  test('stray files in a folder are named and passed over, and a log that is named twice is read once', async () => {
    const dir = scratchFolder({
      'access.log': nginxLog([{ at: 0 }]),
      'error.log': '2026/01/31 23:59:50 [error] 7#7: open() failed\n',
      'old.zip': 'PK\x03\x04',
    });
    const { report } = await importLogs([dir, `${dir}/access.log`], { media: evenMedia });
    expect(report).toMatchObject({ used: 1, leftOut: { stray: 2 } });
    expect(report.reading(1).notes.join()).toMatch(
      /error\.log, line 1: it is not a line of.*old\.zip: it is a spreadsheet or a zip/,
    );
  });

  test("a Worker's subrequests are not viewers", async () => {
    const { report } = await imported(logpushLog([{ at: 0 }, { at: 1, start: 30e6, source: 'edgeWorkerFetch' }]));
    expect(report.used).toBe(1);
  });

  test('the manual gives the log_format that is read', () => {
    expect(readFileSync('docs/workloads.md', 'utf8')).toContain(NGINX_LOG_FORMAT);
    expect(readFileSync('docs/workloads.md', 'utf8')).toContain(APACHE_LOG_FORMAT);
  });
});

describe('seeks and continued reads', () => {
  test('a player that reads in chunks makes no seek, and plays out the last one', async () => {
    const chunks = [0, 1, 2].map((n) => ({ at: n * 8, start: n * 1e6, end: (n + 1) * 1e6, sent: 1e6 }));
    expect(await story(chunks)).toEqual(['start 0@0, stop 30@30']);
  });

  test('resuming short of the bytes that only reached the socket is no seek', async () => {
    expect(
      await story([
        { at: 0, sent: 9e6 },
        { at: 40, start: 6e6 },
      ]),
    ).toEqual(['start 0@0, stop 41@41']);
  });

  test('a read behind the playhead is a seek, even within what was sent', async () => {
    const requests = [
      { at: 0, sent: 30e6 },
      { at: 200, start: 4e6 },
    ];
    expect(await story(requests)).toEqual(['start 0@0, seek 40@200, stop 41@201']);
  });

  test('a start rounded down to 32 KiB still names its keyframe, and a second request for it is the same seek', async () => {
    const requests = [
      { at: 0 },
      { at: 5, start: 30e6 - (30e6 % 32_768), sent: 1000, took: 0 },
      { at: 5.1, start: 30.2e6, took: 0.9 },
    ];
    expect(await story(requests)).toEqual(['start 0@0, seek 300@5, stop 301@6']);
  });

  test('time beyond the bytes that arrived is a pause', async () => {
    expect(await story([{ at: 0 }, { at: 300, start: 2.5e6 }])).toEqual([
      'start 0@0, pause 25@25, play 25@300, stop 26@301',
    ]);
  });

  test('opening the file again, or coming back much later, is a new session', async () => {
    const visits = await story([{ at: 0 }, { at: 100 }, { at: 5000, start: 30e6 }]);
    expect(visits).toEqual(['start 0@0, stop 1@1', 'start 0@0, stop 1@1', 'start 300@0, stop 301@1']);
  });

  test('viewers at one address are told apart by user agent or CMCD session', async () => {
    const sid = (id) => `/a.mp4?CMCD=${encodeURIComponent(`br=800,sid="${id}"`)}`;
    const others = [
      { at: 1, agent: 'Other' },
      { at: 2, target: sid('x') },
      { at: 3, target: sid('y') },
    ];
    expect(
      await story([{ at: 0 }, ...others, { at: 4, target: sid('y'), address: '203.0.113.7', start: 30e6 }]),
    ).toHaveLength(4);
  });

  test('a signature is dropped from the name, and a kept parameter is not', async () => {
    const targets = ['/_/s/token/a.mp4', '/watch?id=7&ip=203.0.113.5', '//b.mp4', '/caf\\xC3\\xA9.mp4'];
    const { catalogue } = await imported(nginxLog(targets.map((target) => ({ at: 0, target }))), { keepQuery: ['id'] });
    expect(catalogue.map(({ video }) => video)).toEqual(['//b.mp4', '/a.mp4', '/caf%C3%A9.mp4', '/watch?id=7']);
  });
});

describe('what is left out', () => {
  test('is counted by cause', async () => {
    const others = [
      { method: 'POST' },
      { status: 404 },
      { target: '/1.m4s' },
      { size: SIZE * 1.01 },
      { target: '/gone.mp4' },
      { end: 0 },
    ];
    const media = { index: async (video) => (video === '/a.mp4' ? evenMedia.index() : { unindexed: 'gone' }) };
    const log = `${nginxLog([{}, ...others].map((request) => ({ at: 0, ...request })))}203.0.113.5 - - [cut`;
    const { report } = await imported(log, { media, skipBadLines: true });
    expect(report.used).toBe(1);
    expect(report.leftOut).toMatchObject({
      notVideo: 1,
      unanswered: 1,
      segment: 1,
      otherVersion: 1,
      unindexed: 1,
      noRange: 1,
      badLine: 1,
    });
    expect(report.unindexed).toEqual([{ video: '/gone.mp4', reason: 'gone' }]);
  });

  test.each([
    ['download', { agent: 'curl/8.5.0' }],
    ['download', { agent: 'Mozilla/5.0', status: 200, sent: SIZE, took: 20 }],
    ['crawler', { agent: 'Googlebot-Video/1.0' }],
    ['probe', { agent: 'kube-probe/1.30' }],
    ['probe', { method: 'HEAD' }],
    ['probe', { agent: 'Safari/604.1', end: 2, sent: 2 }],
    ['probe', { sent: 30_000 }],
  ])('a %s is no viewer: %j', async (cause, request) => {
    const { sessions, report } = await imported(nginxLog([{ at: 0 }, { at: 1, address: '203.0.113.9', ...request }]));
    expect([sessions.length, report.used, report.leftOut[cause]]).toEqual([1, 1, 1]);
  });

  test('a file that has changed slightly is still followed, with a word of warning', async () => {
    const { report } = await imported(nginxLog([{ at: 0, size: SIZE + 500 }]));
    expect(report.reading(1).notes).toEqual([expect.stringMatching(/"\/a.mp4", have changed slightly/)]);
  });

  test('players that are no browsers are viewers', async () => {
    const agents = [
      'VLC/3.0.20 LibVLC/3.0.20',
      'ExoPlayerLib/2.19',
      'Lavf/60.3',
      'Roku/DVP-12',
      'Mozilla/5.0 (Linux; CUBOT X30)',
    ];
    expect(await story(agents.map((agent) => ({ at: 0, agent })))).toHaveLength(agents.length);
  });

  test.each([
    ['nginx', combinedLog([{ at: 0 }, { at: 1, status: 499 }]), /log_format snapseek/, /LogFormat/],
    ['Apache', combinedLog([{ at: 0, status: 304, sent: '-' }, { at: 1 }]), /LogFormat "%h/, /nginx/],
    [
      'either',
      combinedLog([{ at: 0 }]),
      /If the server is nginx.*log_format.*If it is Apache.*LogFormat/s,
      /CloudFront/,
    ],
    ['IIS', iisLog([{ at: 0 }]).replace('bytes=0-', '-'), /custom field named Range/, /CloudFront/],
    ['S3', s3Log([{ at: 0 }]), /S3 cannot log ranges/, /nginx/],
    ['Logpush', logpushLog([{ at: 0 }]).replace('ClientIP', 'ClientASN'), /line 1: it has no ClientIP/, /nginx/],
  ])('a log of %s that lacks fields gets its own advice, and no false lead', async (_, log, advice, others) => {
    const { message } = await imported(log).catch((error) => error);
    expect(message).toMatch(advice);
    expect(message).not.toMatch(others);
    expect(message).not.toContain('--skip-bad-lines');
  });

  test.each([
    [`${nginxLog([{ at: 0 }])}203.0.113.5 - - [cut`, /line 2: it is not a whole nginx log line.*--skip-bad-lines/s],
    [`ml HTTP/1.1" 200\n${nginxLog([{ at: 0 }])}`, /line 1: .*--skip-bad-lines/s],
    [nginxLog([{ at: 0, agent: 'Wget/1.21' }]), /no viewers.*1 +requests from downloads/s],
    [logpushLog([{ at: 0 }]).replace('content-range', 'etag'), /lacks the ranges.*custom field/s],
    [cloudFrontLog([{ at: 0 }]).replace('LHR5-P2\t', ''), /line 3: it has 13 fields and the header names 14/],
    [nginxLog([{ at: 0, target: '/1.ts' }]), /HLS or DASH files of no title.*master playlist/s],
    ['t_s,session,video,event\n', /line 1: it is not a line of an access log of nginx, Apache/],
  ])('a log that cannot be used says why (%#)', async (log, cause) => {
    await expect(imported(log)).rejects.toThrow(cause);
  });
});

describe('real files', () => {
  test.each(['a folder', 'a server'])('from %s: reading a moov at the end is no seek', async (kind) => {
    const dir = dirname(await makeClip({ seconds: 60, format: 'mp4-moov-last' }));
    const origin = await startOrigin({ dir });
    onTestFinished(() => origin.close());
    const media = mediaStore(kind === 'a folder' ? dir : origin.url);
    const { size, opening, lanes, times } = (await media.index('/clip.mp4')).index;
    const read = (at, start) => ({ at, start, target: '/clip.mp4', size, end: size, sent: 4000, took: 0 });
    const requests = [
      read(0, 0),
      read(0.1, opening.at(-1).start),
      read(0.2, lanes[0].start[0]),
      read(3, lanes[0].start[20]),
    ];
    const { sessions, report } = await imported(nginxLog([...requests, { at: 0, target: '/absent.mp4' }]), { media });
    expect(sessions.map((session) => seeksOf(session).map(({ to }) => to))).toEqual([[expect.closeTo(times[20], 2)]]);
    expect(report.unindexed[0].reason).toMatch(/no such file|404/);
  });

  test('a logged path cannot lead out of the folder', async () => {
    expect(await mediaStore(scratchFolder()).index('/..%2F..%2Fclip.mp4')).toEqual({
      unindexed: 'the path leads out of the folder',
    });
  });

  test('a server that is down stops the import', async () => {
    const origin = await startOrigin({});
    await origin.close();
    await expect(imported(nginxLog([{ at: 0 }]), { media: mediaStore(origin.url) })).rejects.toMatchObject({
      exitCode: 3,
    });
  });
});
