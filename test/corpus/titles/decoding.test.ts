import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { words } from '../../../cli/clips/ffmpeg.ts';
import { expectSameFrames, publish } from '../../support/decoding.ts';
import { useEdge } from '../../support/edge.ts';
import { useSite } from '../../support/titles.ts';

const corpus = process.env.SNAPSEEK_CORPUS;
/** The packaged ffmpeg has no DASH reader. */
const readsDash = /^ D. +dash /m.test(
  spawnSync('ffmpeg', ['-v', 'quiet', '-demuxers'], { encoding: 'utf8' }).stdout ?? '',
);

const site = await useSite();
const edge = await useEdge({ origin: site.url, vars: { POLICY: 'uniseg-fsjs', SEGMENT_SIZE: '2s' } });

describe.skipIf(!readsDash).concurrent("the system's ffmpeg decodes to the same frames as from the origin", () => {
  it.each([
    ['timeline', ''],
    ['template', '-use_timeline 0'],
    ['list', '-single_file 1'],
  ])('DASH (%s)', async (name, options) => {
    const clip = await makeClip({ seconds: 8, bitrate: 200_000, keyframeSeconds: 1 });
    mkdirSync(join(site.dir, name));
    const args = ['-v', 'error', '-i', clip, ...words(`-c copy -f dash -seg_duration 1 ${options} a.mpd`)];
    execFileSync('ffmpeg', args, { cwd: join(site.dir, name) });
    await expectSameFrames('ffmpeg', site, edge, `/${name}/a.mpd`);
  });

  it.skipIf(!corpus).each(['playlist.m3u8', 'manifest.mpd'])('the public CMAF stream by its %s', async (name) => {
    await expectSameFrames('ffmpeg', site, edge, publish(site, `public-${name}`, `${corpus}/media/cmaf/${name}`), {
      keptWhole: true,
    });
  });
});
