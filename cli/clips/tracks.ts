import { cachedFfmpeg, words } from './ffmpeg.ts';

export const FRAME_RATE = 25;
export const SAMPLE_RATE = 48_000;
/** Holds whole numbers of video frames and of AAC frames. */
export const LOOP_SECONDS = 8;

export type VideoCodec = 'h264' | 'vp8' | 'vp9';

export interface VideoTrack {
  readonly codec: VideoCodec;
  readonly bitrate: number;
  readonly keyframeSeconds: number;
  readonly seed: number;
}

/** x264 has its defaults, B-frames included, but for keyframes at even steps. */
const ENCODERS: Record<VideoCodec, string> = {
  h264: 'libx264 -sc_threshold 0',
  vp8: 'libvpx -deadline realtime -cpu-used 16 -auto-alt-ref 0',
  vp9: 'libvpx-vp9 -deadline realtime -cpu-used 8 -auto-alt-ref 0',
};

/** Whole groups of pictures, about `LOOP_SECONDS` long. The picture is noisy so that it really needs its bitrate. */
export function videoLoop({ codec, bitrate, keyframeSeconds, seed }: VideoTrack): Promise<string> {
  const group = Math.max(1, Math.round(keyframeSeconds * FRAME_RATE));
  const frames = group * Math.ceil((LOOP_SECONDS * FRAME_RATE) / group);
  const size = bitrate < 200_000 ? '160x90' : bitrate < 4_000_000 ? '320x180' : '640x360';
  return cachedFfmpeg(
    words(`-f lavfi -i testsrc2=size=${size}:rate=${FRAME_RATE} -vf noise=alls=20:allf=t:all_seed=${seed}
      -frames:v ${frames} -pix_fmt yuv420p -c:v ${ENCODERS[codec]} -threads 1 -g ${group} -keyint_min ${group}
      -b:v ${bitrate} -minrate ${bitrate} -maxrate ${bitrate} -bufsize ${Math.round(bitrate / 2)}`),
    codec === 'h264' ? 'video.mp4' : 'video.webm',
  );
}

/** `LOOP_SECONDS` of a quiet tone. It passes through bare AAC frames to lose the encoder's delay, and so loops evenly. */
export async function audioLoop(bitrate: number): Promise<string> {
  const frames = await cachedFfmpeg(
    words(`-f lavfi -i sine=frequency=220:sample_rate=${SAMPLE_RATE} -af volume=0.2 -c:a aac -b:a ${bitrate}
      -frames:a ${(LOOP_SECONDS * SAMPLE_RATE) / 1024}`),
    'audio.aac',
  );
  return cachedFfmpeg(['-i', frames, '-c', 'copy'], 'audio.mp4');
}
