import { statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { indexFile } from '../../../worker/media/index-file.ts';
import type { Indexing } from '../../../worker/media/media-index.ts';
import { CliError, EXIT_UNREACHABLE } from '../../options.ts';
import { fileSource } from '../byte-sources.ts';
import { indexOverHttp } from '../indexes.ts';

/** Gives the index of the video at a logged path. One that is missing or unreadable gives the reason instead. */
export type MediaStore = (video: string) => Promise<Indexing>;

function server(base: URL): MediaStore {
  const root = base.origin + base.pathname.replace(/\/$/, '');
  return (video) =>
    indexOverHttp(root + video).catch((error: Error) => {
      // fetch throws a TypeError when it has no answer at all.
      if (!(error instanceof TypeError) && error.name !== 'TimeoutError') return { unindexed: error.message };
      const cause = error.cause instanceof Error ? error.cause.message : error.message;
      throw new CliError(`Cannot reach ${base.origin}: ${cause}.`, EXIT_UNREACHABLE);
    });
}

function folder(root: string): MediaStore {
  return async (video) => {
    try {
      const path = join(root, decodeURIComponent(video.replace(/\?.*/, '')));
      if (relative(root, path).split(sep)[0] === '..') return { unindexed: 'the path leads out of the folder' };
      return await indexFile(await fileSource(path));
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      return { unindexed: code === 'ENOENT' ? 'the folder has no such file' : (code ?? message) };
    }
  };
}

/** `location` is the URL of an edge or an origin, or a folder laid out as the origin is. */
export function mediaStore(location: string): MediaStore {
  const url = URL.parse(location);
  if (url && /^https?:$/.test(url.protocol)) return server(url);
  if (statSync(location, { throwIfNoEntry: false })?.isDirectory()) return folder(location);
  throw new CliError(`--media must be an http(s) URL or a folder, and ${location} is neither.`);
}
