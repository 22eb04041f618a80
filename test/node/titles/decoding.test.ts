import ffmpeg from '@ffmpeg-installer/ffmpeg';
import { it } from 'vitest';
import { makeClip } from '../../../cli/clips/clip.ts';
import { cachedFfmpeg, words } from '../../../cli/clips/ffmpeg.ts';
import { expectSameFrames, publish } from '../../support/decoding.ts';
import { useEdge } from '../../support/edge.ts';
import { useSite } from '../../support/titles.ts';

const site = await useSite();
const edge = await useEdge({ origin: site.url, vars: { POLICY: 'uniseg-fsjs', SEGMENT_SIZE: '4s' } });

it.concurrent.each([
  ['ts', ''],
  // The packaged ffmpeg cannot read two tracks in one CMAF segment over HTTP, even from the origin.
  ['cmaf', '-an -hls_segment_type fmp4'],
  ['byte-ranges', '-hls_flags single_file'],
  ['encrypted', '-hls_enc 1 -hls_enc_key 0123456789abcdef'],
])('ffmpeg decodes HLS (%s) to the same frames as from the origin', async (name, options) => {
  const clip = await makeClip({ seconds: 10, bitrate: 200_000 });
  const args = ['-i', clip, ...words(`-c copy -f hls -hls_time 2 -hls_playlist_type vod ${options}`)];
  await expectSameFrames(ffmpeg.path, site, edge, publish(site, name, await cachedFfmpeg(args, 'index.m3u8')));
});
