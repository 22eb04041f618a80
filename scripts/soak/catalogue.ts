import { readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { makeClip } from '../../cli/clips/clip.ts';
import type { Random } from '../../loadgen/random.ts';

/** One of the origin's files, with all the versions that it goes round. */
export interface SoakFile {
  readonly path: string;
  readonly versions: readonly Buffer[];
  current: number;
}

const VIDEOS = 8;
const STAMP_EVERY = 64;

/** A copy whose media data differs from every other stamp's all along, and whose boxes are untouched. */
function stamped(clip: Buffer, stamp: number): Buffer {
  const copy = Buffer.from(clip);
  const mdat = copy.indexOf('mdat') - 4;
  for (let at = mdat + 8; at + 4 <= mdat + clip.readUInt32BE(mdat); at += STAMP_EVERY) {
    copy.writeUInt8(stamp, at);
    copy.writeUIntBE(Math.floor(at / STAMP_EVERY), at + 1, 3);
  }
  return copy;
}

/** Fills `dir` with MP4s, a file of no known format, a WebM and an HLS title. */
export async function stockCatalogue(dir: string): Promise<SoakFile[]> {
  const clip = async (options: Parameters<typeof makeClip>[0]) => readFile(await makeClip(options));
  const files: SoakFile[] = [];
  const add = (name: string, ...versions: Buffer[]) => files.push({ path: `/${name}`, versions, current: 0 });
  for (let video = 0; video < VIDEOS; video++) {
    const format = video % 2 ? 'mp4-moov-last' : 'mp4';
    const [usual, shorter] = [await clip({ seconds: 20, format }), await clip({ seconds: 16, format })];
    // The second has the first's size and index, so only the validator tells them apart.
    const versions = [usual, usual, shorter].map((bytes, version) => stamped(bytes, 3 * video + version));
    if (video === 2) add('unknown.bin', ...versions.map((bytes) => bytes.subarray(100_000)));
    else add(`v${video}.mp4`, ...versions);
  }
  add('film.webm', await clip({ seconds: 16, format: 'webm-vp8' }));
  const title = dirname(await makeClip({ seconds: 20, format: 'hls-cmaf' }));
  for (const name of await readdir(title)) add(name, await readFile(join(title, name)));

  for (const file of files) await publish(dir, file);
  return files;
}

/** Puts another version of the file in its place, at one stroke. */
export async function replace(dir: string, file: SoakFile, random: Random): Promise<void> {
  const { length } = file.versions;
  file.current = (file.current + 1 + Math.floor(random() * (length - 1))) % length;
  await publish(dir, file);
}

async function publish(dir: string, { path, versions, current }: SoakFile): Promise<void> {
  await writeFile(join(dir, '.next'), versions[current] as Buffer);
  await rename(join(dir, '.next'), join(dir, path));
}
