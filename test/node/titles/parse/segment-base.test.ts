import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { makeClip } from '../../../../cli/clips/clip.ts';
import { cachedFfmpeg, words } from '../../../../cli/clips/ffmpeg.ts';
import { mpd, titleOf, videoSet } from '../../../support/manifests.ts';

async function videoOnly(format, options, name) {
  const clip = await makeClip({ seconds: 10, bitrate: 200_000, format });
  return readFileSync(await cachedFfmpeg(['-i', clip, ...words(`-an -c copy ${options}`)], name));
}

async function renditionOf(file, indexRange) {
  const body = videoSet(`<BaseURL>v</BaseURL><SegmentBase indexRange="${indexRange}"/>`);
  return (await titleOf({ '/a.mpd': mpd(`<Period>${body}</Period>`), '/v': file })).renditions[0];
}

const everyTwoSeconds = [0, 2, 4, 6, 8].map((time) => expect.closeTo(time, 0.5));

it('takes the segments of an MP4 from its sidx', async () => {
  const file = await videoOnly('mp4', '-movflags frag_keyframe+empty_moov+default_base_moof+global_sidx', 'v.mp4');
  const start = file.indexOf('sidx') - 4;
  const end = start + file.readUInt32BE(start);
  const { segments, listings } = await renditionOf(file, `${start}-${end - 1}`);
  expect(listings).toEqual([{ url: '/v', range: { start, end } }]);
  expect(segments.map(({ time }) => time)).toEqual(everyTwoSeconds);
  expect(segments[0].init.range).toEqual({ start: 0, end: start });
  for (const { range } of segments) expect(file.toString('latin1', range.start + 4, range.start + 8)).toBe('moof');
});

it('takes the segments of a WebM from its Cues', async () => {
  const file = await videoOnly('webm-vp8', '-dash 1', 'v.webm');
  const cues = file.lastIndexOf(Buffer.from('1c53bb6b', 'hex'));
  const { segments } = await renditionOf(file, `${cues}-${file.length - 1}`);
  expect(segments.map(({ time }) => time)).toEqual(everyTwoSeconds);
  for (const { range } of segments) expect(file.toString('hex', range.start, range.start + 4)).toBe('1f43b675');
  expect(segments.at(-1).range.end).toBeGreaterThanOrEqual(cues);
});

it('says so when the file has no index', async () => {
  await expect(renditionOf(Buffer.alloc(500), '100-199')).rejects.toThrow('"/v" has no usable index');
});
