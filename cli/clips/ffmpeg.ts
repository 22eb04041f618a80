import { execFile } from 'node:child_process';
import { hash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import ffmpeg from '@ffmpeg-installer/ffmpeg';

const CLIPS_DIR = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'snapseek', 'clips');

/**
 * Runs ffmpeg in a folder of its own to write `output`, and gives that file's path. The folder is named for the
 * arguments and kept, so the work is done once. It appears whole or not at all, however many processes ask.
 */
export async function cachedFfmpeg(args: readonly string[], output: string): Promise<string> {
  const folder = join(CLIPS_DIR, hash('sha1', JSON.stringify([ffmpeg.version, args, output])).slice(0, 16));
  const path = join(folder, output);
  if (existsSync(path)) return path;

  await mkdir(CLIPS_DIR, { recursive: true });
  const draft = await mkdtemp(`${folder}.draft-`);
  try {
    await promisify(execFile)(ffmpeg.path, ['-nostdin', '-v', 'error', ...args, output], { cwd: draft });
    await rename(draft, folder).catch((error) => {
      if (!existsSync(path)) throw error;
    });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  return path;
}

/** Splits arguments that hold no path. */
export const words = (text: string) => text.trim().split(/\s+/);
