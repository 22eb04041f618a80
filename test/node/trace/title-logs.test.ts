import { expect, test } from 'vitest';
import { importLogs } from '../../../loadgen/trace/logs/import-logs.ts';
import { mediaStore } from '../../../loadgen/trace/logs/media-store.ts';
import { combinedLog, nginxLog, s3Log } from '../../support/access-logs.ts';
import { brokenPromises, scratchFile, scratchFolder, storiesOf } from '../../support/traces.ts';

const SEGMENTS = 300;
const playlist = (line, end = '#EXT-X-ENDLIST') =>
  [
    '#EXTM3U',
    '#EXT-X-TARGETDURATION:4',
    ...Array.from({ length: SEGMENTS }, (_, at) => `#EXTINF:4,\n${line(at)}`),
    end,
  ].join('\n');

const FILES = {
  'film/master.m3u8': `#EXTM3U
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="a",URI="sound/list.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=500000,RESOLUTION=640x360,AUDIO="a"
low.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=2000000,RESOLUTION=1280x720,AUDIO="a"
https://cdn.example/film/high.m3u8?token=1`,
  'film/low.m3u8': playlist((at) => `low-${at}.ts`),
  'film/high.m3u8': playlist((at) => `high-${at}.mp4?token=1`),
  'film/sound/list.m3u8': playlist((at) => `${at}.aac`),
  'one/list.m3u8': playlist((at) => `#EXT-X-BYTERANGE:1000@${at * 1000}\nall.mp4`),
  'live/list.m3u8': playlist((at) => `${at}.mp4`, ''),
  'dash/film.mpd': `<MPD type="static" mediaPresentationDuration="PT1200S"><Period><AdaptationSet contentType="video">
    <SegmentTemplate duration="4" startNumber="0" initialization="init.mp4" media="$Number$.m4s"/>
    <Representation id="v" bandwidth="900000"/></AdaptationSet></Period></MPD>`,
};

const got = (at, target) => ({ at, target, status: 200, took: 0 });

async function imported(log) {
  const { workload, report } = await importLogs([scratchFile(log, 'access.log')], {
    media: mediaStore(scratchFolder(FILES)),
  });
  expect(brokenPromises(workload)).toEqual([]);
  return { stories: storiesOf(workload.sessions), catalogue: workload.catalogue, report };
}

test.each([nginxLog, combinedLog, s3Log])(
  'HLS is one viewer of the master, whatever the renditions (%#)',
  async (log) => {
    const lists = ['low', 'low', 'sound/list', 'master', 'high'].map((name) => got(0, `/film/${name}.m3u8`));
    const reads = [
      [0, 'low-0.ts'],
      [0, 'sound/0.aac'],
      [1, 'low-1.ts'],
      [2, 'low-2.ts'],
      [3, 'high-1.mp4'],
      [4, 'high-2.mp4'],
      [5, 'high-3.mp4'],
      [10, 'high-100.mp4'],
      [10, 'sound/100.aac'],
      [11, 'high-101.mp4'],
    ];
    const { stories, catalogue, report } = await imported(
      log([...lists, ...reads.map(([at, name]) => got(at, `/film/${name}?token=2`))]),
    );
    expect(stories).toEqual(['start 0@0, seek 400@10, stop 408@18']);
    expect(catalogue).toEqual([{ video: '/film/master.m3u8', duration: 1200, bitrate: 2e6 }]);
    expect(report.used).toBe(15);
  },
);

test('DASH, with a pause and a seek back', async () => {
  const reads = [
    [0, 'film.mpd'],
    [0, 'init.mp4'],
    [0, '50.m4s'],
    [1, '51.m4s'],
    [100, '52.m4s'],
    [102, '10.m4s'],
  ];
  const { stories } = await imported(combinedLog(reads.map(([at, name]) => got(at, `/dash/${name}`))));
  expect(stories).toEqual(['start 200@0, pause 208@8, play 208@100, seek 40@102, stop 44@106']);
});

test('a title in one file is followed by its ranges, which may each hold several segments', async () => {
  const range = (at, first, count) => ({
    at,
    took: 0,
    target: '/one/all.mp4',
    start: first * 1000,
    end: (first + count) * 1000,
  });
  const { stories, catalogue } = await imported(
    nginxLog([got(0, '/one/list.m3u8'), range(0, 0, 3), range(2, 3, 1), range(5, 200, 1)]),
  );
  expect(stories).toEqual(['start 0@0, seek 800@5, stop 804@9']);
  expect(catalogue.map(({ video }) => video)).toEqual(['/one/list.m3u8']);
});

test('a live stream, segments of no known title and a download are left out by name', async () => {
  const download = Array.from({ length: SEGMENTS }, (_, at) => ({
    ...got(at / 10, `/dash/${at}.m4s`),
    agent: 'Mozilla/5.0',
  }));
  const others = ['/live/list.m3u8', '/live/7.mp4', '/lost/7.ts', '/dash/film.mpd', '/dash/0.m4s'].map((path) =>
    got(0, path),
  );
  const { stories, report } = await imported(nginxLog([...download, ...others]));
  expect(stories).toHaveLength(1);
  expect(report.leftOut).toMatchObject({ segment: 3, download: SEGMENTS, unindexed: 0 });
  expect(report.unindexed).toEqual([{ video: '/live/list.m3u8', reason: 'The playlist is live.' }]);
});
