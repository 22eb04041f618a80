import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { merge, totalBytes } from '../../../../worker/common/extent.ts';
import { Layout } from '../../../../worker/layout/layout.ts';
import { seekMap } from '../../../../worker/layout/seek-map.ts';
import { segmentsDuring } from '../../../../worker/titles/parse/title.ts';
import { ladder, planOf, titleOf, vod } from '../../../support/manifests.ts';

const CHOSEN = ['/t/high.m3u8', '/t/en.m3u8'];
const layoutOf = (plan) => new Layout(plan.index, { seconds: 10 });
const media = (files) => [...files.keys()].filter((url) => url.endsWith('.m4s'));

it('keeps at a point the chosen audio and video with their init segments, and at the start the manifests too', async () => {
  const plan = planOf(await titleOf(ladder(20)), CHOSEN);
  const files = plan.files(layoutOf(plan).prefix(2, 15));
  expect([...files.keys()]).toEqual(['/t/en.mp4', '/t/en10.m4s', '/t/high.mp4', '/t/high10.m4s']);
  const atStart = [...plan.files(layoutOf(plan).prefix(0, 15)).keys()];
  expect(atStart).toEqual(expect.arrayContaining(['/t/master.m3u8', '/t/low.m3u8', '/t/low.mp4', '/t/high0.m4s']));
  expect(plan.files([]).size).toBe(0);
});

it('lands just after an audio boundary that trails the video, so one audio segment is enough', async () => {
  const plan = planOf(await titleOf(ladder(20, [2.021, ...Array(19).fill(2)])), CHOSEN);
  const kept = layoutOf(plan).prefix(1, 15);
  expect(seekMap(layoutOf(plan), kept).points.map(({ time }) => time)).toEqual([10.021]);
  expect(media(plan.files(kept))).toEqual(['/t/en5.m4s', '/t/high5.m4s']);
});

it('keeps only the byte ranges of a single file, and counts them exactly', async () => {
  const ranges = Array.from({ length: 10 }, (_, at) => `#EXTINF:5,\n#EXT-X-BYTERANGE:1000@${800 + at * 1000}\na.mp4`);
  const title = await titleOf({ '/a.m3u8': vod('#EXT-X-MAP:URI="a.mp4",BYTERANGE="800@0"', ...ranges) });
  const plan = planOf(title, ['/a.m3u8']);
  const kept = layoutOf(plan).prefix(1, 15);
  expect(totalBytes(kept)).toBe(1000);
  expect(plan.files(kept).get('/a.mp4')).toEqual([
    { start: 0, end: 800 },
    { start: 2800, end: 3800 },
  ]);
});

it('carries kept times over to another choice of renditions', async () => {
  const title = await titleOf(ladder(20));
  const [before, after] = [planOf(title, CHOSEN), planOf(title, ['/t/low.m3u8', '/t/de.m3u8'])];
  expect(media(after.files(after.carry(before, layoutOf(before).prefix(3, 15))))).toEqual([
    '/t/de15.m4s',
    '/t/low15.m4s',
  ]);
});

it('has, for every point of the map, what a player fetches there, however the audio is cut', async () => {
  const audio = fc.array(
    fc.integer({ min: 300, max: 7000 }).map((ms) => ms / 1000),
    { minLength: 20, maxLength: 40 },
  );
  const bases = fc.uniqueArray(fc.integer({ min: 0, max: 3 }), { minLength: 1 });
  const property = fc.asyncProperty(audio, bases, async (durations, segments) => {
    const title = await titleOf(ladder(20, durations));
    const plan = planOf(title, CHOSEN);
    const layout = layoutOf(plan);
    const kept = merge(segments.flatMap((segment) => layout.prefix(segment, 15)));
    const { points } = seekMap(layout, kept);
    expect(points).toHaveLength(segments.length);
    const files = media(plan.files(kept));
    for (const { time } of points) {
      const chosen = title.renditions.filter(({ id }) => CHOSEN.includes(id));
      const fetched = chosen.flatMap(({ segments }) => segmentsDuring(segments, time, time + 1));
      expect(files).toEqual(expect.arrayContaining(fetched.map(({ url }) => url)));
    }
  });
  await fc.assert(property, { seed: 6, numRuns: 100 });
});
