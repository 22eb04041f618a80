import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { viewerOf } from './titles.ts';

/** The hash of every decoded picture and block of sound. */
async function frameHashes(ffmpeg, url) {
  const args = ['-nostdin', '-v', 'error', '-allowed_extensions', 'ALL', '-i', url, '-map', '0', '-f', 'framemd5', '-'];
  // The packaged ffmpeg crashes on MPEG-TS if it finds the system's character set converters.
  const { stdout } = await promisify(execFile)(ffmpeg, args, { env: { ...process.env, GCONV_PATH: '/nonexistent' } });
  return stdout.split('\n').filter((line) => /^\d/.test(line));
}

/** Puts a manifest and the files beside it on the site, and gives its path there. */
export function publish(site, name, manifest) {
  const folder = dirname(manifest);
  site.put(
    Object.fromEntries(readdirSync(folder).map((file) => [`/${name}/${file}`, readFileSync(join(folder, file))])),
  );
  return `/${name}/${basename(manifest)}`;
}

/** Decodes a title from the origin, and through the edge cold and warm. A very short one is `keptWhole`. */
export async function expectSameFrames(ffmpeg, site, edge, src, { keptWhole = false } = {}) {
  const direct = await frameHashes(ffmpeg, site.url + src);
  expect(direct.length).toBeGreaterThan(80);
  expect(await frameHashes(ffmpeg, edge.url + src)).toEqual(direct);

  // The cold pass has left every segment near.
  await edge.purge({ src });
  await edge.warm(src);
  expect((await edge.map(src)).points.length).toBeGreaterThan(1);
  const askedBefore = site.asked.length;
  expect(await frameHashes(ffmpeg, edge.url + src)).toEqual(direct);

  // What was decoded must have been a mixture of kept and fetched bytes.
  const verdicts = [];
  for (const file of readdirSync(join(site.dir, dirname(src))).filter((name) => /\.(ts|m4s|mp4)$/.test(name))) {
    verdicts.push((await viewerOf(edge)(`${dirname(src)}/${file}`)).cache);
  }
  expect(verdicts.join()).toMatch(/hit|partial/);
  const asked = site.asked.slice(askedBefore).filter((url) => url.startsWith(`${dirname(src)}/`));
  expect(asked.some((url) => /\.(ts|m4s|mp4)$/.test(url))).toBe(!keptWhole);
}
