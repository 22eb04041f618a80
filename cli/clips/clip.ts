import { dirname, join } from 'node:path';
import { cachedFfmpeg, words } from './ffmpeg.ts';
import { audioLoop, FRAME_RATE, type VideoCodec, videoLoop } from './tracks.ts';

interface Format {
  readonly file: string;
  /** What a player opens, if that is not `file`. */
  readonly entry?: string;
  readonly codec?: VideoCodec;
  readonly mux: (segmentSeconds: number) => string;
}

const hls = (extra: string): Format => ({
  file: 'index.m3u8',
  mux: (seconds) => `-f hls -hls_time ${seconds} -hls_playlist_type vod ${extra}`,
});
const webm = (codec: VideoCodec): Format => ({
  file: 'clip.webm',
  codec,
  mux: () => '-c:a libopus -b:a 64k -compression_level 0',
});

const FORMATS = {
  mp4: { file: 'clip.mp4', mux: () => '-movflags +faststart' },
  'mp4-moov-last': { file: 'clip.mp4', mux: () => '' },
  fmp4: {
    file: 'clip.mp4',
    mux: () => `-movflags frag_keyframe+empty_moov+default_base_moof+global_sidx`,
  },
  'hls-ts': hls(''),
  'hls-cmaf': hls(`-hls_segment_type fmp4`),
  'hls-separate-audio': {
    file: 'manifest.mpd',
    entry: 'master.m3u8',
    mux: (seconds) => `-f dash -seg_duration ${seconds} -hls_playlist 1`,
  },
  dash: { file: 'manifest.mpd', mux: (seconds) => `-f dash -seg_duration ${seconds}` },
  'webm-vp8': webm('vp8'),
  'webm-vp9': webm('vp9'),
} satisfies Record<string, Format>;

export interface ClipOptions {
  readonly seconds: number;
  /** By default `mp4`, with `moov` first. */
  readonly format?: keyof typeof FORMATS;
  /** Of picture and sound together. By default 1.5 Mbit/s. */
  readonly bitrate?: number;
  /** By default 2. */
  readonly keyframeSeconds?: number;
  /** For HLS and DASH. By default 4. */
  readonly segmentSeconds?: number;
  /** Another seed gives other bytes. */
  readonly seed?: number;
}

/**
 * The path of a real video with sound: a few encoded seconds, looped by ffmpeg. For HLS and DASH it is the playlist's
 * path, with the segments beside it. The folder holds nothing else and is shared between runs, so never write to it.
 */
export async function makeClip(options: ClipOptions): Promise<string> {
  const { seconds, format = 'mp4', bitrate = 1_500_000, keyframeSeconds = 2, segmentSeconds = 4, seed = 1 } = options;
  const { file, entry = file, codec = 'h264', mux }: Format = FORMATS[format];
  const audioBitrate = Math.min(64_000, Math.round(bitrate / 4));
  const [video, audio] = await Promise.all([
    videoLoop({ codec, bitrate: bitrate - audioBitrate, keyframeSeconds, seed }),
    audioLoop(audioBitrate),
  ]);
  const looped = (path: string) => ['-stream_loop', '-1', '-i', path];
  // A copy is cut by decoding time, which with B-frames would let in the next keyframe.
  const length = `-t ${seconds} -frames:v ${Math.round(seconds * FRAME_RATE)}`;
  const args = [...looped(video), ...looped(audio), ...words(`${length} -c copy ${mux(segmentSeconds)}`)];
  return join(dirname(await cachedFfmpeg(args, file)), entry);
}
