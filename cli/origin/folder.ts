import { open, stat } from 'node:fs/promises';
import { extname, join, resolve, sep } from 'node:path';
import { contentType } from 'mime-types';
import type { Library } from './resource.ts';

/** The files under `dir`, as they are at each request. Hidden files and folders are left out. */
export function folderLibrary(dir: string): Library {
  const root = resolve(dir);
  return async (path) => {
    if (path.replaceAll(sep, '/').includes('/.')) return undefined;
    const name = join(root, path);
    if (!(await stat(name).catch(() => undefined))?.isFile()) return undefined;

    // The facts and the bytes come from one handle, so a file renamed over this one cannot mix with it.
    const file = await open(name);
    const { size, mtime, mtimeNs, ino } = await file.stat({ bigint: true });
    return {
      size: Number(size),
      type: contentType(extname(name)) || 'application/octet-stream',
      version: `${path} ${ino} ${size} ${mtimeNs}`,
      modified: mtime,
      async read(start, end) {
        const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(end - start), 0, end - start, start);
        if (bytesRead < buffer.length) throw new Error(`${path} shrank while it was being sent.`);
        return buffer;
      },
      close: () => file.close(),
    };
  };
}
