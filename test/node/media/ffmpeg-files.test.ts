import { readFile } from 'node:fs/promises';
import { describe, expect, test } from 'vitest';
import { remux, VP8 } from '../../support/containers.ts';
import { expectAgreesWithFfprobe, indexed } from '../../support/indexing.ts';

const FRAGMENTS = '-c copy -movflags frag_keyframe+default_base_moof';

describe('the index agrees with ffprobe', () => {
  test.each([
    ['moov first', 'mp4', '-c copy -movflags faststart'],
    ['moov last', 'mp4', '-c copy'],
    ['B-frames and no edit list', 'mp4', '-c copy -use_editlist 0'],
    ['negative composition offsets', 'mp4', '-c copy -movflags negative_cts_offsets'],
    ['a cut that hides its first keyframe', 'mp4', '-ss 2.7 | -c copy'],
    ['a late start', 'mp4', '-itsoffset 1.5 | -c copy'],
    ['audio as the first track', 'mp4', '-map 0:a -map 0:v -c copy'],
    ['two audio tracks', 'mp4', '-map 0:v -map 0:a -map 0:a -c copy'],
    ['audio that ends early', 'mp4', '-c:v copy -af atrim=end=3'],
    ['no audio', 'mp4', '-an -c copy'],
    ['no video', 'mp4', '-vn -c copy', 'clip.m4a'],
    ['only keyframes', 'mp4', '-t 2 -c:v mjpeg -c:a copy', 'clip.mov'],
    ['a variable frame rate', 'mp4', '-vf select=lt(mod(n\\,40)\\,25) -vsync vfr -g 30 -preset veryfast -c:a copy'],
    ['PCM audio', 'mp4', '-c:v copy -c:a pcm_s16le', 'clip.mov'],
    ['Opus audio', 'mp4', '-c:v copy -c:a libopus -strict -2'],
    ['a timecode track', 'mp4', '-c copy -timecode 01:00:00:00', 'clip.mov'],
    ['one sidx', 'fmp4', `${FRAGMENTS}+empty_moov+global_sidx`],
    ['a sidx for each fragment', 'fmp4', `${FRAGMENTS}+dash+skip_trailer`],
    ['mfra', 'fmp4', `${FRAGMENTS}+empty_moov`],
    ['its first fragment in the moov', 'fmp4', FRAGMENTS],
    ['fragments and an edit list', 'fmp4', `${FRAGMENTS}+delay_moov`],
    ['a fragment for each track', 'fmp4', `${FRAGMENTS}+empty_moov+separate_moof`],
    ['fragments with negative offsets', 'fmp4', `${FRAGMENTS}+empty_moov+negative_cts_offsets`],
    ['fragments of audio', 'fmp4', '-vn -c copy -frag_duration 2000000 -movflags empty_moov+default_base_moof'],
    ['Cues last', 'webm', `${VP8} -c:a libvorbis`, 'clip.webm'],
    ['Cues first', 'webm', `${VP8} -c:a libvorbis -reserve_index_space 1000`, 'clip.webm'],
    ['WebM with Opus', 'webm', `${VP8} -c:a libopus`, 'clip.webm'],
    ['WebM audio', 'webm', '-vn -c:a libvorbis -dash 1 -cluster_time_limit 2000', 'clip.webm'],
    ['Matroska with B-frames', 'webm', '-c copy', 'clip.mkv'],
  ])('for %s', async (_, format, options, output) => {
    const { index } = await expectAgreesWithFfprobe(await remux(options, output));
    expect(index.format).toBe(format);
  });
});

describe('with Opus audio, times lie past the keyframes by the pre-roll', () => {
  test.each([
    ['MP4', '-c:v copy -c:a libopus -strict -2', 'clip.mp4'],
    ['WebM', `${VP8} -c:a libopus`, 'clip.webm'],
  ])('in %s', async (_, options, output) => {
    const { index } = await indexed(await readFile(await remux(options, output)));
    expect(index.seekDelay).toBeCloseTo(0.0867, 3);
    expect(index.times[1] - index.times[0]).toBeCloseTo(2 + index.seekDelay, 5);
  });
});

test.each([
  ['fragments alone', `${FRAGMENTS}+empty_moov+skip_trailer`, 'clip.mp4', /no sidx or mfra/],
  ['fragments cut between keyframes', '-c copy -frag_duration 700000 -movflags empty_moov', 'clip.mp4', /keyframes/],
  ['a live recording', '-c copy -live 1', 'clip.mkv', /no Cues/],
  ['a transport stream', '-c copy', 'clip.ts', /not MP4 or WebM/],
])('%s is unindexed, with the reason', async (_, options, output, reason) => {
  const { unindexed } = await indexed(await readFile(await remux(options, output)));
  expect(unindexed).toMatch(reason);
});
