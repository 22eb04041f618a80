import { cachedFfmpeg, words } from '../../cli/clips/ffmpeg.ts';

/** Tiny, with B-frames and a keyframe every two seconds. */
const source = () =>
  cachedFfmpeg(
    words(`-f lavfi -i testsrc2=s=96x64:r=25:d=12 -f lavfi -i sine=d=12 -c:v libx264 -preset veryfast -bf 2 -g 50
      -sc_threshold 0 -c:a aac -b:a 24k`),
    'source.mp4',
  );

/** The source put through ffmpeg's `options`. Options before a `|` apply to the input. */
export async function remux(options, output = 'clip.mp4') {
  const [after, before] = options.split('|').reverse();
  return cachedFfmpeg([...(before ? words(before) : []), '-i', await source(), ...words(after)], output);
}

export const VP8 = '-c:v libvpx -deadline realtime -cpu-used 16 -g 50 -keyint_min 50';
