import { describe, expect, test } from 'vitest';
import { covers } from '../../../worker/common/extent.ts';
import { indexFile } from '../../../worker/media/index-file.ts';
import { indexed } from '../../support/indexing.ts';
import { box, ftyp, moov, moovLast, range, sparse, table, trak, uint } from '../../support/mp4-builder.ts';

const indexOf = async (...traks) => (await indexed(moovLast(moov(traks)))).index;
const audio = (options) => trak({ id: 2, handler: 'soun', ...options });
const chunksAt = (offset) => table('stco', range(10, offset));

describe('sample tables', () => {
  test('a lane runs from each keyframe to the frame a second later', async () => {
    expect(await indexOf(trak({ seconds: 3 }))).toMatchObject({
      duration: 3,
      times: [0, 1, 2],
      offsets: [1000, 2000, 3000],
      lanes: [{ start: [1000, 2000, 3000], end: [2100, 3100, 4000], limit: 4000 }],
    });
  });

  test('sizes and offsets past 4 GiB are exact', async () => {
    const offsets = range(10, (at) => 1000 + at * 2 ** 30);
    const co64 = table(
      'co64',
      offsets.map((offset) => uint(8, offset)),
    );
    const file = moovLast(moov(trak({ stco: co64 })), 10 * 2 ** 30);
    const { index, reads } = await indexed(file);
    expect(index.offsets).toEqual(offsets);
    expect(index.opening).toEqual([
      { start: 0, end: ftyp.length + 16 },
      { start: 10 * 2 ** 30, end: file.size },
    ]);
    expect(reads).toHaveLength(2);
  });

  test.each([
    [4, Buffer.alloc(50, 0x35)],
    [8, Buffer.from(range(100, (at) => (at % 2 ? 5 : 3)))],
    [16, range(100, (at) => uint(2, at % 2 ? 5 : 3))],
  ])('stz2 sizes of %i bits', async (bits, sizes) => {
    const { offsets } = await indexOf(
      trak({ stsz: box('stz2', 0, bits, 100, sizes), stss: table('stss', [1, 4, 13]) }),
    );
    expect(offsets).toEqual([1000, 1011, 2008]);
  });

  test('chunks of differing lengths', async () => {
    const stsc = table('stsc', [
      [1, 5, 1],
      [3, 45, 1],
    ]);
    const { offsets } = await indexOf(trak({ stsc, stco: table('stco', [1000, 2000, 10_000, 20_000]) }));
    expect(offsets).toEqual([1000, 10_000, 11_000, 12_000, 13_000, 14_000, 20_500, 21_500, 22_500, 23_500]);
  });

  test('old QuickTime PCM takes its sample size from the description', async () => {
    const stereo16 = box('twos', Buffer.alloc(16), uint(2, 2), uint(2, 16), Buffer.alloc(8));
    const { offsets, lanes } = await indexOf(
      audio({
        timescale: 8000,
        stsd: table('stsd', [stereo16]),
        stts: table('stts', [[24_000, 1]]),
        stsz: box('stsz', 0, 1, 24_000),
        stsc: table('stsc', [[1, 24_000, 1]]),
      }),
    );
    expect(offsets).toEqual([1000, 33_000, 65_000]);
    expect(lanes[0].limit).toBe(97_000);
  });

  test('more than 20,000 keyframes are thinned evenly', async () => {
    const { times } = await indexOf(
      trak({
        seconds: 5000,
        stss: undefined,
        stsz: box('stsz', 0, 1, 50_000),
        stco: table(
          'stco',
          range(5000, (at) => 1000 + at * 10),
        ),
      }),
    );
    expect(times).toEqual(range(16_667, (at) => (at * 3) / 10));
  });
});

describe('edit lists', () => {
  test('the start plays from the keyframe hidden before it', async () => {
    const { times, offsets, duration, lanes } = await indexOf(trak({ edits: [[3000, 2500]] }));
    expect({ times, offsets, duration }).toEqual({
      times: [0, 0.5, 1.5, 2.5],
      offsets: [3000, 4000, 5000, 6000],
      duration: 3,
    });
    expect(lanes[0].end[0]).toBe(4600);
  });

  test('a pause delays everything', async () => {
    expect(
      await indexOf(
        trak({
          edits: [
            [1500, -1],
            [2000, 0],
          ],
        }),
      ),
    ).toMatchObject({ times: [1.5, 2.5], duration: 3.5 });
  });

  test('a cut drops its keyframes and resumes from the one before its end', async () => {
    expect(
      await indexOf(
        trak({
          edits: [
            [2000, 0],
            [2000, 6500],
          ],
        }),
      ),
    ).toMatchObject({
      times: [0, 1, 2, 2.5, 3.5],
      offsets: [1000, 2000, 7000, 8000, 9000],
    });
  });
});

describe('where FFmpeg would miss a keyframe at its own time', () => {
  const edits = [[9000, 200]];
  const offsets = (...runs) => table('ctts', runs);

  test('open HEVC groups put the times later by the decoder delay', async () => {
    const sgpd = box('sgpd', 0x0100_0000, 'sync', 1, 2, Buffer.from([20, 21]));
    expect(await indexOf(trak({ edits, ctts: offsets([100, 200]) }))).not.toHaveProperty('seekDelay');
    const { times, seekDelay } = await indexOf(trak({ edits, ctts: offsets([100, 200]), sgpd }));
    expect([seekDelay, ...times.slice(0, 3)]).toEqual([0.2, 0, 1.2, 2.2]);
  });

  test('so does a keyframe shown sooner after decoding than the first', async () => {
    const { times, lanes } = await indexOf(trak({ edits, ctts: offsets([20, 200], [80, 100]) }));
    expect(times.slice(0, 3)).toEqual([0, 1.1, 2]);
    expect(lanes[0].start[2]).toBe(3000);
  });

  test('one far sooner is read from the keyframe before instead', async () => {
    const { times, lanes } = await indexOf(trak({ edits: [[9000, 500]], ctts: offsets([20, 500], [80, 0]) }));
    expect(times.slice(0, 3)).toEqual([0, 1, 1.5]);
    expect(lanes[0].start[2]).toBe(2000);
  });
});

describe('tracks', () => {
  test('interleaved audio joins the lane, with its pre-roll', async () => {
    const { lanes } = await indexOf(
      trak({ stco: chunksAt((at) => 1000 + at * 2000) }),
      audio({ stco: chunksAt((at) => 2000 + at * 2000) }),
    );
    expect(lanes).toHaveLength(1);
    expect([lanes[0].start[1], lanes[0].end[1]]).toEqual([2800, 6100]);
  });

  test('audio stored after all the video has a lane of its own', async () => {
    const { lanes } = await indexOf(audio({ offset: 500_000 }), trak());
    expect(lanes.map(({ start, end, limit }) => [start[1], end[1], limit])).toEqual([
      [2000, 3100, 11_000],
      [500_800, 502_100, 510_000],
    ]);
  });

  test('cover art is not taken for the video', async () => {
    const cover = trak({ seconds: 1, stsz: box('stsz', 0, 100, 1), offset: 900_000 });
    expect((await indexOf(cover, audio())).offsets).toEqual(range(10, (at) => 1000 + at * 1000));
  });

  test('a disabled video track gives way to an enabled one', async () => {
    expect((await indexOf(trak({ enabled: false }), trak({ id: 2, offset: 50_000 }))).offsets[0]).toBe(50_000);
  });

  test('subtitles are left out, and chapter titles and the timecode belong to the opening', async () => {
    const { lanes, opening } = await indexOf(
      trak({ tref: box('tref', box('chap', 3)) }),
      trak({ id: 2, handler: 'sbtl', offset: 200_000 }),
      trak({ id: 3, handler: 'text', offset: 300_000, seconds: 1 }),
      trak({ id: 4, handler: 'tmcd', offset: 400_000 }),
    );
    expect(lanes).toHaveLength(1);
    expect(opening.slice(1, -1)).toEqual([
      { start: 300_000, end: 301_000 },
      { start: 400_000, end: 400_100 },
    ]);
  });
});

describe('reads', () => {
  test('a long moov at the front is read once, and the headers after the media join the opening', async () => {
    const head = Buffer.concat([ftyp, moov(trak({ offset: 300_000 }), box('udta', Buffer.alloc(200_000)))]);
    const mdat = Buffer.concat([uint(4, 900_000 - head.length), Buffer.from('mdat')]);
    const { index, reads } = await indexed(sparse(900_008, [0, head], [head.length, mdat], [900_000, box('free')]));
    expect(reads.map(({ start }) => start)).toEqual([0, reads[0].end, 900_000]);
    expect(
      covers(index.opening, [
        { start: 0, end: head.length + 8 },
        { start: 900_000, end: 900_008 },
      ]),
    ).toBe(true);
  });

  test('stray bytes after the last box are ignored', async () => {
    const movie = Buffer.concat([moov(trak()), Buffer.from('\n\n<!-- served by a careless script -->')]);
    expect((await indexed(moovLast(movie))).index.times).toHaveLength(10);
  });

  test('a failed read is thrown on, not blamed on the file', async () => {
    const file = moovLast(moov(trak()));
    const failure = new RangeError('origin down');
    const read = async (start, end) => (start === 0 ? file.slice(start, end) : Promise.reject(failure));
    await expect(indexFile({ size: file.size, read })).rejects.toBe(failure);
  });
});

test.each([
  ['an empty file', Buffer.alloc(0), /not MP4/],
  ['no moov', Buffer.concat([ftyp, box('mdat')]), /no moov/],
  ['an unfinished upload', sparse(5000, [0, moovLast(moov(trak())).slice(0, 100)]), /cut short/],
  ['samples past the end', moovLast(moov(trak({ offset: 2_000_000 }))), /cut short/],
  ['a compressed moov', moovLast(box('moov', box('cmov'))), /compressed/],
  ['only subtitles', moovLast(moov(trak({ handler: 'sbtl' }))), /no audio or video/],
  ['a missing table', moovLast(moov(trak({ stco: undefined }))), /no stco or co64/],
  ['too few chunks', moovLast(moov(trak({ stco: table('stco', [1000]) }))), /more samples than its chunks/],
  ['chunks stored backwards', moovLast(moov(trak({ stco: chunksAt((at) => 20_000 - at * 1000) }))), /time order/],
  ['a timescale of 0', moovLast(moov(trak({ timescale: 0 }))), /timescale/],
  [
    'edits that go back',
    moovLast(
      moov(
        trak({
          edits: [
            [2000, 5000],
            [2000, 0],
          ],
        }),
      ),
    ),
    /reorders/,
  ],
])('%s is unindexed, with the reason', async (_, file, reason) => {
  expect((await indexed(file)).unindexed).toMatch(reason);
});
