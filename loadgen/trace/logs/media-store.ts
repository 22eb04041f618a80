import { statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import { indexFile } from '../../../worker/media/index-file.ts';
import type { ByteSource, Indexing } from '../../../worker/media/media-index.ts';
import type { Title } from '../../../worker/media/title-index.ts';
import { MAX_PLAYLIST_BYTES, TOO_LARGE } from '../../../worker/titles/parse/limits.ts';
import { loadTitle } from '../../../worker/titles/parse/load-title.ts';
import type { TitleSource } from '../../../worker/titles/parse/source.ts';
import { CliError, EXIT_UNREACHABLE } from '../../options.ts';
import { fileSource, httpSource } from '../byte-sources.ts';
import { indexOverHttp } from '../indexes.ts';

const TIMEOUT_MS = 30_000;
/** Lets the URL parser resolve one path against another. */
const ANY_HOST = 'http://media.invalid';

/** The videos that a log names, by their paths. One that is missing or unreadable gives the reason instead. */
export interface MediaStore {
  index(path: string): Promise<Indexing>;
  title(path: string): Promise<{ title: Title } | { unindexed: string }>;
}

/** Each may throw. */
interface Files {
  index(path: string): Promise<Indexing>;
  source(path: string): Promise<ByteSource>;
  text(path: string): Promise<string>;
  /** Why a file could not be read. Throws if no other can be either. */
  reason(error: Error): string;
}

function server(base: URL): Files {
  const root = base.origin + base.pathname.replace(/\/$/, '');
  return {
    index: (path) => indexOverHttp(root + path),
    source: (path) => httpSource(root + path),
    async text(path) {
      const reply = await fetch(root + path, { signal: AbortSignal.timeout(TIMEOUT_MS) });
      const chunks: Uint8Array[] = [];
      let length = 0;
      for await (const chunk of reply.body ?? []) {
        length += chunk.length;
        if (length > MAX_PLAYLIST_BYTES) throw new Error(TOO_LARGE);
        chunks.push(chunk);
      }
      if (!reply.ok) throw new Error(`the server answered ${reply.status}`);
      return new TextDecoder().decode(Buffer.concat(chunks));
    },
    reason(error) {
      // fetch throws a TypeError when it has no answer at all.
      if (!(error instanceof TypeError) && error.name !== 'TimeoutError') return error.message;
      const cause = error.cause instanceof Error ? error.cause.message : error.message;
      throw new CliError(`Cannot reach ${base.origin}: ${cause}.`, EXIT_UNREACHABLE);
    },
  };
}

function folder(root: string): Files {
  const fileAt = (logged: string) => {
    const path = join(root, decodeURIComponent(logged.replace(/\?.*/, '')));
    if (relative(root, path).split(sep)[0] === '..') throw new Error('the path leads out of the folder');
    return path;
  };
  return {
    index: async (path) => indexFile(await fileSource(fileAt(path))),
    source: async (path) => fileSource(fileAt(path)),
    async text(path) {
      if (statSync(fileAt(path)).size > MAX_PLAYLIST_BYTES) throw new Error(TOO_LARGE);
      return new TextDecoder().decode(await readFile(fileAt(path)));
    },
    reason: ({ code, message }: NodeJS.ErrnoException) =>
      code === 'ENOENT' ? 'the folder has no such file' : (code ?? message),
  };
}

function storeOf(files: Files): MediaStore {
  const source: TitleSource = {
    // A log has paths only, so a playlist's hosts are dropped, and nothing but --media is ever asked.
    resolve(uri, base) {
      const { pathname, search } = new URL(uri, ANY_HOST + base);
      return pathname + search;
    },
    allows: (url) => url.startsWith('/'),
    text: files.text,
    size: async (path) => (await files.source(path)).size,
    async bytes(path, { start, end }) {
      const file = await files.source(path);
      return file.read(start, Math.min(end, file.size));
    },
  };
  const failed = (error: Error) => ({ unindexed: files.reason(error) });
  return {
    index: (path) => files.index(path).catch(failed),
    title: (path) => loadTitle(path, source).then((title) => ({ title }), failed),
  };
}

/** `location` is the URL of an edge or an origin, or a folder laid out as the origin is. */
export function mediaStore(location: string): MediaStore {
  const url = URL.parse(location);
  if (url && /^https?:$/.test(url.protocol)) return storeOf(server(url));
  if (statSync(location, { throwIfNoEntry: false })?.isDirectory()) return storeOf(folder(location));
  throw new CliError(`--media must be an http(s) URL or a folder, and ${location} is neither.`);
}
