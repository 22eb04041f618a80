import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import ffmpeg from '@ffmpeg-installer/ffmpeg';
import { CliError, EXIT_FAILED } from '../../loadgen/options.ts';
import { HEIGHT, painter, type Scenery, WIDTH } from './scene.ts';

export interface Film {
  readonly title: string;
  readonly format: string;
  /** The folder, and in it the file that a player opens. */
  readonly folder: string;
  readonly file: string;
  readonly seconds: number;
  readonly scenery: Scenery;
  /** ffmpeg's options for the container. */
  readonly muxing: string;
}

export const FILMS: readonly Film[] = [
  {
    title: 'Dunes',
    format: 'MP4',
    folder: 'dunes',
    file: 'dunes.mp4',
    seconds: 300,
    muxing: '-movflags +faststart',
    scenery: {
      skies: [
        [0x35306e, 0xf59a7b],
        [0x3f8fd6, 0xffdca8],
        [0x6a4a9c, 0xffa45e],
        [0x1a1442, 0xd1547a],
      ],
      ground: 0x3a1428,
      roughness: 0,
    },
  },
  {
    title: 'Peaks',
    format: 'HLS, 2 s fMP4',
    folder: 'peaks',
    file: 'peaks.m3u8',
    seconds: 240,
    muxing: '-hls_time 2 -hls_playlist_type vod -hls_segment_type fmp4',
    scenery: {
      skies: [
        [0x1d2c5e, 0xf2b5b0],
        [0x2f7fd8, 0xd5ecff],
        [0x2a2f78, 0xc99ae0],
      ],
      ground: 0x0e1a38,
      roughness: 0.9,
    },
  },
  {
    title: 'Downs',
    format: 'HLS, 6 s MPEG-TS',
    folder: 'downs',
    file: 'downs.m3u8',
    seconds: 180,
    muxing: '-hls_time 6 -hls_playlist_type vod',
    scenery: {
      skies: [
        [0x2d6a8a, 0xfbe7a8],
        [0x48a9d8, 0xdff7e2],
        [0x1f3f63, 0xf6c177],
      ],
      ground: 0x0b2b26,
      roughness: 0.25,
    },
  },
];

const FRAME_RATE = 20;

/**
 * The quickest preset, with the B-frames of x264's default. The drawn picture would shrink to almost nothing, so it is
 * padded to the 1.5 Mbit/s of a filmed one.
 */
const ENCODING = [
  `-f rawvideo -pix_fmt yuv420p -s ${WIDTH}x${HEIGHT} -r ${FRAME_RATE} -i pipe:0`,
  '-f lavfi -i anullsrc=r=22050:cl=mono -c:a aac',
  `-c:v libx264 -preset ultrafast -bf 3 -b-pyramid normal -g ${2 * FRAME_RATE} -qmin 14 -colorspace smpte170m`,
  '-b:v 1500k -minrate 1500k -maxrate 1500k -bufsize 750k -x264-params nal-hrd=cbr',
].join(' ');

export const pathOf = (film: Film) => `/${film.folder}/${film.file}`;

interface Work {
  readonly signal?: AbortSignal | undefined;
  /** Told the share of the work that is done, from 0 to 1. */
  readonly onProgress: (share: number) => void;
}

async function encode(film: Film, directory: string, { signal, onProgress }: Work): Promise<void> {
  const flags = `-v error ${ENCODING} -t ${film.seconds} ${film.muxing} ${film.file}`.split(' ');
  const child = spawn(ffmpeg.path, flags, { cwd: directory, stdio: ['pipe', 'ignore', 'pipe'], signal });
  let complaint = '';
  child.on('error', (error) => {
    complaint = error.message;
  });
  const exit = new Promise((resolve) => child.on('close', resolve));
  const paint = painter(film.scenery, film.seconds);
  function* frames() {
    for (let frame = 0; frame < film.seconds * FRAME_RATE; frame++) {
      onProgress(frame / FRAME_RATE / film.seconds);
      yield paint(frame / FRAME_RATE);
    }
  }
  // A broken pipe only means that ffmpeg has stopped; its exit code and its own words say why.
  const [code, log] = await Promise.all([exit, text(child.stderr), pipeline(frames, child.stdin).catch(() => {})]);
  signal?.throwIfAborted();
  if (code !== 0) throw new CliError(`ffmpeg could not make ${film.file}: ${log.trim() || complaint}`, EXIT_FAILED);
}

/** Makes the films that `directory` lacks. Each appears whole or not at all, so an interrupted run can be repeated. */
export async function makeFilms(films: readonly Film[], directory: string, work: Work): Promise<void> {
  const isMade = (film: Film) => existsSync(join(directory, pathOf(film)));
  const missing = films.filter((film) => !isMade(film));
  const total = missing.reduce((sum, film) => sum + film.seconds, 0);
  let done = 0;
  await mkdir(directory, { recursive: true });
  for (const film of missing) {
    const draft = await mkdtemp(join(directory, '.draft-'));
    try {
      const onProgress = (share: number) => work.onProgress((done + share * film.seconds) / total);
      await encode(film, draft, { signal: work.signal, onProgress });
      // Another demo may have finished the same film meanwhile.
      if (!isMade(film)) {
        await rm(join(directory, film.folder), { recursive: true, force: true });
        await rename(draft, join(directory, film.folder));
      }
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
    done += film.seconds;
  }
  if (total > 0) work.onProgress(1);
}
