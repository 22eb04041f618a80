import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import ffprobe from '@ffprobe-installer/ffprobe';
import { expect, test } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';

// The static ffprobe crashes on MPEG-TS if it loads the system's character-set modules.
const env = { GCONV_PATH: '/nonexistent' };

test.each([
  ['mp4', 'h264 aac'],
  ['fmp4', 'h264 aac'],
  ['hls-ts', 'h264 aac'],
  ['hls-cmaf', 'h264 aac'],
  ['webm-vp9', 'vp9 opus'],
])('a %s clip has its length and a keyframe every 2 s', async (format, codecs) => {
  const entries = 'format=duration:stream=codec_name,has_b_frames:packet=flags,codec_type';
  const args = ['-v', 'error', '-of', 'json', '-show_entries', entries, await makeClip({ seconds: 20, format })];
  const probed = JSON.parse((await promisify(execFile)(ffprobe.path, args, { env })).stdout);
  expect(Number(probed.format.duration)).toBeCloseTo(20, 0);
  expect(probed.streams.map((stream) => stream.codec_name).join(' ')).toBe(codecs);
  expect(probed.packets.filter((packet) => packet.codec_type === 'video' && packet.flags[0] === 'K')).toHaveLength(10);
  expect(probed.streams[0].has_b_frames > 0).toBe(codecs.startsWith('h264'));
});

test('moov lies where the format says, and askers at the same moment get one file', async () => {
  const moovFirst = async (format) => {
    const [path, again] = await Promise.all([makeClip({ seconds: 3, format }), makeClip({ seconds: 3, format })]);
    expect(again).toBe(path);
    const file = await readFile(path);
    return file.indexOf('moov') < file.indexOf('mdat');
  };
  expect([await moovFirst('mp4'), await moovFirst('mp4-moov-last')]).toEqual([true, false]);
});
