import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import ffmpeg from '@ffmpeg-installer/ffmpeg';
import { describe, expect, test } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { remux, VP8 } from '../../support/containers.ts';
import { cachedRuns, expectBytes, expectRange, STATES, useField } from '../../support/field.ts';

const { origin, edge, get, fileIn } = await useField({ vars: { SEGMENT_SIZE: '6s' } });

/** A line for each decoded frame of picture and sound. */
async function frameHashes(url, ...seek) {
  const { stdout } = await promisify(execFile)(ffmpeg.path, [
    '-v',
    'error',
    '-xerror',
    ...seek,
    '-i',
    url,
    '-f',
    'framecrc',
    '-',
  ]);
  return stdout.split('\n').filter((line) => /^\d/.test(line));
}

const NOISY = '-vf scale=160:96,noise=alls=60:allf=t -b:v 500k';
const H264 = `${NOISY} -preset veryfast -g 50 -c:a copy`;

describe.each(STATES)('%s', (state) => {
  test('a player finds a moov at the end and returns to the media', async () => {
    const bytes = await readFile(await makeClip({ seconds: 20, format: 'mp4-moov-last' }));
    const file = await fileIn(state, { bytes });
    const moov = bytes.lastIndexOf('moov') - 4;
    const media = bytes.indexOf('mdat') + 4;

    const head = await get(file, { range: 'bytes=0-' }, { leaveAfter: 1024 });
    expect(head.status).toBe(206);
    expectBytes(head.body, file.slice(0, head.body.length));
    const tail = await get(file, { range: `bytes=${moov}-` });
    expectRange(tail, file, moov);
    const body = await get(file, { range: `bytes=${media}-` });
    expectRange(body, file, media);
    if (state === 'cold') return;
    expect([head, tail, body].map((reply) => cachedRuns(reply)[0].start)).toEqual([0, moov, media]);
    expect(tail.headers['cache-status']).toBe('Snapseek; hit');
  });

  test.each([
    ['MP4', H264, 'clip.mp4'],
    ['fragmented MP4', `${H264} -movflags frag_keyframe+empty_moov+default_base_moof+global_sidx`, 'clip.mp4'],
    ['WebM', `${NOISY} ${VP8} -c:a libopus`, 'clip.webm'],
  ])('ffmpeg decodes %s to the same frames as from the origin', async (_, options, output) => {
    const file = await fileIn(state, { bytes: await readFile(await remux(options, output)) });
    for (const seek of [[], ['-ss', '7']]) {
      const [through, direct] = await Promise.all(
        [edge, origin].map(({ url }) => frameHashes(url + file.path, ...seek)),
      );
      expect(direct.length).toBeGreaterThan(300);
      expect(through).toEqual(direct);
    }
    if (state === 'warm') expect((await get(file)).headers['cache-status']).toBe('Snapseek; fwd=partial');
  });
});
